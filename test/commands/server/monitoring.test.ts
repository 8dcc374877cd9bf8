import { expect, test } from "vitest";
import { createDatabase } from "../../../src/index.js";
import { serve } from "../../resp/support.js";
import { createTestEngine } from "../../support/engine.js";
import { eventually } from "../../support/eventually.js";
import { tempDir } from "../../support/folders.js";
import { infoField } from "../../support/server.js";

/** Takes 2 ms by its own clock, so it takes at least that on any machine. */
const SLOW_SCRIPT = "local start = os.clock() repeat until os.clock() - start > 0.002";

const pairs = (flat) =>
  Object.fromEntries(flat.flatMap((name, at) => (at % 2 === 0 ? [[name, flat[at + 1]]] : [])));

test("traffic is counted to the byte over RESP, and by path and body over REST", async () => {
  const { db, server, raw } = await serve();
  const traffic = () => ["input", "output"].map((way) => Number(infoField(db, `total_net_${way}_bytes`)));
  const client = await raw();
  client.write("ECHO hi\r\nQUIT\r\n");
  expect(await client.closed).toBe("$2\r\nhi\r\n+OK\r\n");
  expect(traffic()).toEqual([15, 13]);
  const headers = { authorization: `Bearer ${server.token}` };
  const response = await fetch(server.url, { method: "POST", headers, body: '["PING"]' });
  expect(traffic()).toEqual([15 + 9, 13 + (await response.text()).length]);
});

test("rates cover the last two seconds, whichever way the clock moves", () => {
  const database = createDatabase({ clock: "manual" });
  const { clock } = database;
  const call = (name) => database.call(name);
  const rate = () => Number(infoField(database, "instantaneous_ops_per_sec"));
  clock.advance(1000 - (clock.now() % 1000));
  const start = database.snapshot();
  for (let step = 0; step < 400; step++) {
    call("PING");
    clock.advance(10);
  }
  expect(rate()).toBe(100);
  clock.advance(1500);
  expect(rate()).toBe(26);
  clock.advance(2100);
  expect(rate()).toBe(0);
  database.restore(start);
  for (let step = 0; step < 40; step++) call("PING");
  expect(rate()).toBe(20);
});

test("INFO and LATENCY tell how long commands took, inside scripts too", () => {
  const database = createTestEngine();
  const { call } = database;
  call("EVAL", `${SLOW_SCRIPT} for i = 1, 500 do redis.call('GET', 'k') end`, 0);
  const [, microseconds] = /^calls=1,usec=(\d+),usec_per_call=[\d.]+,rej/.exec(
    infoField(database, "cmdstat_eval"),
  );
  expect(Number(microseconds)).toBeGreaterThanOrEqual(2000);
  expect(infoField(database, "cmdstat_get")).toMatch(/^calls=500,usec=[1-9]/);
  call("CONFIG", "SET", "latency-tracking-info-percentiles", "50 99.5");
  const [, median] = /^p50=([\d.]+),p99\.5=\1$/.exec(infoField(database, "latency_percentiles_usec_eval"));
  expect(median / microseconds).toBeCloseTo(1.045, 1);

  const histograms = pairs(call("LATENCY", "HISTOGRAM", "GET", "config", "nope"));
  expect(Object.keys(histograms)).toEqual(["get", "config|set"]);
  expect([pairs(histograms.get).calls, pairs(histograms.get).histogram_usec.at(-1)]).toEqual([500, 500]);
  call("CONFIG", "SET", "latency-tracking", "no");
  expect(call("LATENCY", "HISTOGRAM")).toEqual([]);
  call("CONFIG", "RESETSTAT");
  expect(infoField(database, "cmdstat_eval")).toBeUndefined();
});

test("a low SLOWLOG threshold sees every call of a command that was being sampled", () => {
  const { call } = createTestEngine();
  for (let calls = 0; calls < 110; calls++) call("PING");
  call("CONFIG", "SET", "slowlog-log-slower-than", 0);
  for (let calls = 0; calls < 5; calls++) call("PING");
  expect(call("SLOWLOG", "GET").filter((entry) => entry[3][0] === "PING")).toHaveLength(5);
});

test("LATENCY keeps the longest spike of each second, once it has a threshold", () => {
  const { call, clock } = createTestEngine();
  clock.set(7000);
  call("EVAL", SLOW_SCRIPT, 0);
  expect(call("LATENCY", "LATEST")).toEqual([]);
  call("CONFIG", "SET", "latency-monitor-threshold", 2);
  for (const step of [0, 0, 1000]) {
    clock.advance(step);
    call("EVAL", SLOW_SCRIPT, 0);
  }
  call("CONFIG", "SET", "latency-monitor-threshold", 0);
  const [[first, earlier], [second, later]] = call("LATENCY", "HISTORY", "command");
  expect([first, second, Math.min(earlier, later) >= 2]).toEqual([7, 8, true]);
  expect(call("LATENCY", "LATEST")).toEqual([["command", 8, later, Math.max(earlier, later)]]);
  expect(call("LATENCY", "GRAPH", "command")).toMatch(new RegExp(`00:00:08.000Z #+ ${later} ms\n$`));
  expect(call("LATENCY", "DOCTOR")).toContain("command: 2 recent spikes");
  expect([call("LATENCY", "RESET", "other"), call("LATENCY", "RESET"), call("LATENCY", "LATEST")]).toEqual([
    0,
    1,
    [],
  ]);
});

test("MEMORY STATS and INFO count keys and scripts, and MEMORY DOCTOR sees a limit near", () => {
  const database = createTestEngine();
  const { call } = database;
  call("MSET", "a", "x".repeat(5000), "b", 1);
  call("CONFIG", "SET", "max-eval-scripts", 2);
  for (const script of ["return 1", "return 22", "return 333"]) call("EVAL", script, 0);
  const used = call("MEMORY", "USAGE", "a") + call("MEMORY", "USAGE", "b");
  const stats = pairs(call("MEMORY", "STATS"));
  expect(stats).toMatchObject({ "total.allocated": used, "keys.count": 2, "lua.caches": 19 });
  expect(stats["dataset.bytes"] + pairs(stats["db.0"])["overhead.hashtable.main"]).toBe(used);
  const scripts = () =>
    ["number_of_cached_scripts", "evicted_scripts"].map((name) => infoField(database, name));
  expect(scripts()).toEqual(["2", "1"]);
  call("SCRIPT", "FLUSH");
  expect(scripts()).toEqual(["0", "1"]);
  expect(call("MEMORY", "DOCTOR")).toContain("Nothing needs attention");
  call("CONFIG", "SET", "maxmemory", used + 1);
  expect(call("MEMORY", "DOCTOR")).toMatch(/near maxmemory.*writes are refused/);
});

test("ACL LOG numbers and dates its entries, and INFO counts every denial", async () => {
  const { db, client } = await serve({ clock: "manual" });
  db.call("ACL", "SETUSER", "app", "on", "nopass", "+get");
  db.call("CONFIG", "SET", "acllog-max-len", 2);
  const { call } = await client();
  await call("AUTH", "app", "any");
  const start = db.clock.now();
  for (const key of ["a", "b", "c", "b"]) {
    await call("GET", key);
    db.clock.advance(10);
  }
  expect(db.call("ACL", "LOG").map(pairs)).toMatchObject([
    {
      object: "b",
      count: 2,
      "entry-id": 1,
      "timestamp-created": start + 10,
      "timestamp-last-updated": start + 30,
    },
    { object: "c", count: 1, "entry-id": 2 },
  ]);
  expect(infoField(db, "acl_access_denied_key")).toBe("4");
});

test("INFO counts what is tracked, and times a compaction", async () => {
  const { db, client } = await serve({ dir: tempDir() });
  const fields = (...names) => names.map((name) => infoField(db, name)).join(" ");
  for (const options of [[], [], ["BCAST", "PREFIX", "p"]]) {
    const { call } = await client(3);
    await call("CLIENT", "TRACKING", "ON", ...options);
    await call("MGET", "a", "b");
  }
  expect(fields("tracking_total_keys", "tracking_total_items", "tracking_total_prefixes")).toBe("2 4 1");
  const compaction = () =>
    fields("aof_rewrites", "aof_last_rewrite_time_sec", "aof_current_rewrite_time_sec");
  expect(compaction()).toBe("0 -1 -1");
  db.call("BGREWRITEAOF");
  await eventually(() => expect(compaction()).toMatch(/^1 \d+ -1$/));
});

test("with enough samples, eviction takes the very oldest keys", () => {
  const { call, clock } = createTestEngine();
  const survivors = (samples) => {
    call("FLUSHALL");
    call("CONFIG", "SET", "maxmemory", 0, "maxmemory-policy", "allkeys-lru", "maxmemory-samples", samples);
    for (const key of "abcdefghij") {
      call("SET", key, "v");
      clock.advance(10);
    }
    call("CONFIG", "SET", "maxmemory", call("MEMORY", "USAGE", "a") * 5);
    return call("KEYS", "*").sort().join("");
  };
  expect(survivors(64)).toBe("fghij");
  expect(survivors(1)).not.toBe("fghij");
});

test("CLIENT LIST shows what a client holds", async () => {
  const { db, client } = await serve();
  const { call } = await client();
  for (const line of ["CLIENT NO-EVICT on", "CLIENT NO-TOUCH on", "WATCH a b", "MULTI", "PING"])
    await call(...line.split(" "));
  expect(db.call("CLIENT", "LIST")).toMatch(/ flags=xeT .* watch=2 .* multi-mem=([1-9]\d+) .* tot-mem=\1 /);
  await call("RESET");
  expect(db.call("CLIENT", "LIST")).toMatch(/ flags=N .* watch=0 .* tot-mem=0 /);
});

test("under CLIENT NO-TOUCH only TOUCH counts as a use", async () => {
  const { db, client } = await serve({ clock: "manual" });
  const { call } = await client();
  db.call("SET", "k", "v");
  db.clock.advance(5000);
  await call("CLIENT", "NO-TOUCH", "ON");
  await call("GET", "k");
  await call("EVAL", "return redis.call('GET', 'k')", 0);
  expect(db.call("OBJECT", "IDLETIME", "k")).toBe(5);
  await call("TOUCH", "k");
  expect(db.call("OBJECT", "IDLETIME", "k")).toBe(0);
  db.clock.advance(5000);
  await call("CLIENT", "NO-TOUCH", "OFF");
  await call("GET", "k");
  expect(db.call("OBJECT", "IDLETIME", "k")).toBe(0);
});

test("CLIENT KILL MAXAGE closes the older connections", async () => {
  const { db, client } = await serve({ clock: "manual" });
  await (await client()).call("PING");
  db.clock.advance(10_000);
  await (await client()).call("CLIENT", "SETNAME", "young");
  expect([11, 10].map((age) => db.call("CLIENT", "KILL", "MAXAGE", age))).toEqual([0, 1]);
  expect(db.call("CLIENT", "LIST")).toMatch(/^[^\n]* name=young [^\n]*\n$/);
});

test("the timeout setting closes silent clients, but none that waits", async () => {
  const { db, client } = await serve({ clock: "manual" });
  const named = async (name) => {
    const connection = await client();
    await connection.call("CLIENT", "SETNAME", name);
    return connection;
  };
  const names = () => Array.from(db.call("CLIENT", "LIST").matchAll(/ name=(\w+)/g), ([, name]) => name);
  await named("silent");
  db.call("CONFIG", "SET", "timeout", 10);
  const busy = await named("busy");
  await (await named("subscriber")).call("SUBSCRIBE", "c");
  (await named("blocked")).send("BLPOP", "l", 0);
  await eventually(() => expect(infoField(db, "blocked_clients")).toBe("1"));
  db.clock.advance(9000);
  await busy.call("PING");
  db.clock.advance(1000);
  expect(names()).toEqual(["busy", "subscriber", "blocked"]);
  db.call("LPUSH", "l", "x");
  db.clock.advance(9000);
  expect(names()).toEqual(["subscriber", "blocked"]);
  db.call("CONFIG", "SET", "timeout", 0);
  db.clock.advance(60_000);
  expect(names()).toEqual(["subscriber", "blocked"]);
});

test("Redis's names for our limits change them", () => {
  const { call } = createTestEngine();
  call("CONFIG", "SET", "lua-time-limit", 0, "client-output-buffer-limit", "normal 0 0 0 pubsub 1mb 1kb 60");
  expect(call("EVAL", `${SLOW_SCRIPT} return 1`, 0)).toBe(1);
  expect(call("CONFIG", "GET", "max-subscriber-buffer-bytes")[1]).toBe("1048576");
  call("CONFIG", "SET", "busy-reply-threshold", 5);
  expect(call("CONFIG", "GET", "script-time-limit")[1]).toBe("5");
  expect(() => call("EVAL", "while true do end", 0)).toThrow("execution timed out");
});

test("every setting takes back the value that CONFIG GET gives", () => {
  const { call } = createTestEngine();
  const before = call("CONFIG", "GET", "*");
  for (const [name, value] of Object.entries(pairs(before)))
    expect(call("CONFIG", "SET", name, value)).toBe("OK");
  expect(call("CONFIG", "GET", "*")).toEqual(before);
});
