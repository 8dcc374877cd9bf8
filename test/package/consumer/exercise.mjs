/** Uses each part of the library that needs neither files nor sockets, and tells what it saw as JSON. */
export async function exercise({ createDatabase }) {
  const db = createDatabase({ clock: "manual" });
  const post = async (path, body) =>
    (await db.fetch(path, { method: "POST", body: JSON.stringify(body) })).json();
  const parts = {
    text: () => [db.call("SET", "k", "héllo 🌍"), db.call("GET", "k"), db.call("STRLEN", "k")],
    bytes: () => [db.call("SET", "b", Uint8Array.of(0, 255, 128)), ...db.callBuffer("GET", "b")],
    lua: () =>
      db.call("EVAL", "return cjson.encode({redis.sha1hex(''):sub(1, 8), #redis.call('GET', 'k')})", 0),
    regex: () => [
      db.call("ARSET", "a", 0, "apple", "berry"),
      db.call("ARGREP", "a", "-", "+", "RE", "^b.+y$"),
    ],
    dump: () => [db.call("RESTORE", "copy", 0, db.callBuffer("DUMP", "a")), db.call("ARGET", "copy", 1)],
    users: () => db.call("ACL", "SETUSER", "ada", "on", `>${db.call("ACL", "GENPASS")}`),
    info: () => [
      /NaN|undefined/.test(db.call("INFO", "everything")),
      db.call("MEMORY", "STATS").includes("nan"),
    ],
    search() {
      db.call("HSET", "doc:1", "title", "Running shoes");
      db.call("HSET", "doc:2", "title", "Winter boots");
      db.call("SEARCH.CREATE", "docs", "ON", "HASH", "PREFIX", 1, "doc:", "SCHEMA", "title", "TEXT");
      db.call("SEARCH.WAITINDEXING", "docs");
      return db.call("SEARCH.QUERY", "docs", '{"title": "runs"}', "NOCONTENT").map(([key]) => key);
    },
    ft() {
      db.call("FT.CREATE", "titles", "PREFIX", 1, "doc:", "SCHEMA", "title", "TEXT");
      return db.call("FT.SEARCH", "titles", "@title:boot", "NOCONTENT");
    },
    async vectors() {
      await post("/_/vector/default/upsert", [
        { id: "east", vector: [1, 0] },
        { id: "north", vector: [0, 1] },
      ]);
      return (await post("/_/vector/default/query", { vector: [0.1, 1], topK: 1 })).result[0].id;
    },
    fetch: () =>
      post("/pipeline", [
        ["INCR", "n"],
        ["GET", "k"],
      ]),
    requester: () => db.requester().request({ body: ["INCR", "n"] }),
    async events() {
      const reader = (await db.fetch("/subscribe/news")).body.getReader();
      let text = "";
      db.call("PUBLISH", "news", "hello");
      while (!text.includes("hello")) text += new TextDecoder().decode((await reader.read()).value);
      await reader.cancel();
      return [text.match(/data: .*/g), db.call("PUBLISH", "news", "again")];
    },
    clock() {
      db.call("SET", "session", "ada", "EX", 60);
      db.clock.advance(60_001);
      return db.call("GET", "session");
    },
    async timers() {
      const real = createDatabase();
      return real.callAsync("BLPOP", "nothing", 0.001).finally(() => real.close());
    },
    snapshots() {
      const snapshot = db.snapshot();
      db.reset();
      db.restore(snapshot);
      return db.call("GET", "n");
    },
    faults() {
      db.faults.add({ command: "GET", error: "ERR down", times: 1 });
      return post("/", ["GET", "k"]);
    },
  };
  const seen = {};
  for (const [name, part] of Object.entries(parts)) {
    try {
      seen[name] = await part();
    } catch (error) {
      seen[name] = `${error.name}: ${error.message}`;
    }
  }
  await db.close();
  return JSON.stringify(seen);
}

export const EXPECTED = {
  text: ["OK", "héllo 🌍", 11],
  bytes: ["OK", 0, 255, 128],
  lua: '["da39a3ee",11]',
  regex: [2, [1]],
  dump: ["OK", "berry"],
  users: "OK",
  info: [false, false],
  search: ["doc:1"],
  ft: [1, "doc:2"],
  vectors: "north",
  fetch: [{ result: 1 }, { result: "héllo 🌍" }],
  requester: { result: 2 },
  events: [["data: subscribe,news,1", "data: message,news,hello"], 0],
  clock: null,
  timers: null,
  snapshots: "2",
  faults: { error: "ERR down" },
};
