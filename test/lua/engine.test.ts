import { describe, expect, it, vi } from "vitest";
import { Users } from "../../src/access/users.js";
import { Replay } from "../../src/engine/run/replay.js";
import { Aborted, executeAllOrNothing } from "../../src/engine/run/transaction.js";
import { openDatabase } from "../../src/index.js";
import { createTestEngine, expectReplayToMatch } from "../support/engine.js";
import { eventually } from "../support/eventually.js";
import { tempDir } from "../support/folders.js";
import { hasOracle } from "../support/oracle.js";
import { toPlain } from "../support/replies.js";
import { useOracle } from "./compare.js";

const library = (name: string, body = "return 1") =>
  `#!lua name=${name}\nredis.register_function('${name}_f', function(keys, args) ${body} end)`;

describe("a script", () => {
  it("is logged as its effects, in one frame, whatever set_repl says", () => {
    const { call, journal, engine } = createTestEngine();
    const script = `redis.call('INCR', 'a') redis.call('GET', 'a') redis.set_repl(redis.REPL_NONE)
      redis.call('SELECT', 2) redis.call('RPUSH', 'b', math.random(1e9)) error('late')`;
    expect(() => call("EVAL", script, 0)).toThrow("late");
    expect(journal.frames.map(({ effects }) => effects.map(({ keyspace }) => keyspace))).toEqual([[0, 2]]);
    expectReplayToMatch(engine, journal);
  });

  it("sees one instant", () => {
    const { call, clock } = createTestEngine();
    let now = clock.now();
    clock.now = () => (now += 1000);
    const script = `local before = redis.call('TIME') redis.call('SET', 'k', 1, 'PX', 1)
      return {redis.call('TIME')[1] - before[1], redis.call('GET', 'k')}`;
    expect(call("EVAL", script, 0)).toEqual([0, "1"]);
  });

  it("has only its caller's permissions", () => {
    const { call, session, engine } = createTestEngine();
    call("ACL", "SETUSER", "reader", "on", ">secret", "~k", "+eval", "+get", "+publish");
    session.user = engine.service(Users).get("reader");
    expect(() => call("EVAL", "redis.call('GET', 'other')", 0)).toThrow(
      "can't access at least one of the keys",
    );
    expect(() => call("EVAL", "redis.call('PUBLISH', 'c', 1)", 0)).toThrow("can't publish to the channel");
    expect(() => call("EVAL", "redis.call('SET', 'k', 1)", 0)).toThrow(
      "The user executing the script can't run this command",
    );
    expect(
      call("EVAL", "return {redis.acl_check_cmd('GET', 'k'), redis.acl_check_cmd('DEL', 'k')}", 0),
    ).toEqual([1, null]);
    session.user = undefined;
    expect(call("EVAL", "return redis.call('SET', 'k', 1)", 0)).toBe("OK");
  });

  it("leaves nothing for the next", () => {
    const { call } = createTestEngine();
    const draw = "math.randomseed(1) local first = math.random()";
    const second = call("EVAL", `${draw} return math.random(1e9)`, 0);
    call(
      "EVAL",
      `${draw} cjson.encode_number_precision(2) redis.setresp(3) redis.call('SELECT', 1) ARGV.x = 1`,
      0,
    );
    const probe =
      "return {cjson.encode(1.234), type(redis.call('GET', 'none')), type(ARGV.x), math.random(1e9)}";
    expect(call("EVAL", probe, 0)).toEqual([
      "1.234",
      "boolean",
      "nil",
      expect.toSatisfy((drawn) => drawn !== second),
    ]);
  });

  it("draws the numbers of the database's seed", () => {
    const draw = (seed: number) => createTestEngine(seed).call("EVAL", "return math.random(1e9)", 0);
    expect(draw(1)).toBe(draw(1));
    expect(draw(1)).not.toBe(draw(2));
  });

  it("keeps names and strings that mean something to JavaScript as its own", () => {
    const script = `local this, M, K, eval, t0 = 1, 2, 3, 4, 5
      local t = {__proto__ = 6} local s = '"]);throw 1;//\`\${x}'
      return {this + M + K + eval + t0, t.__proto__, type(t.constructor), type(s.constructor), s}`;
    // biome-ignore lint/suspicious/noTemplateCurlyInString: the text must come back as it is
    expect(createTestEngine().call("EVAL", script, 0)).toEqual([15, 6, "nil", "nil", '"]);throw 1;//`${x}']);
  });

  it("is refused above the memory limit only until it has written, or as its flags say", () => {
    const { call, engine } = createTestEngine();
    call("MSET", "a", 1, "b", 2);
    engine.settings.maxMemoryBytes = 1;
    const set = "return redis.call('SET', 'k', 1)";
    expect(() => call("EVAL", set, 0)).toThrow(/^OOM/);
    expect(() => call("EVAL", "#!lua\nreturn 1", 0)).toThrow(/^OOM/);
    expect(call("EVAL", "#!lua flags=no-writes\nreturn 1", 0)).toBe(1);
    expect(call("EVAL", `#!lua flags=allow-oom\n${set}`, 0)).toBe("OK");
    expect(call("EVAL", `redis.call('DEL', 'a') ${set}`, 0)).toBe("OK");
  });

  it("logs notices as one quoted line", () => {
    const write = vi.spyOn(process.stderr, "write").mockReturnValue(true);
    try {
      createTestEngine().call(
        "EVAL",
        "redis.log(redis.LOG_DEBUG, 'no') redis.log(redis.LOG_WARNING, 'a\\nb', 1)",
        0,
      );
      expect(write.mock.calls).toEqual([['stashling: script log: "a\\nb 1"\n']]);
    } finally {
      write.mockRestore();
    }
  });
});

it("only the oldest scripts that EVAL brought are forgotten", () => {
  const { call, engine } = createTestEngine();
  engine.settings.maxEvalScripts = 2;
  const sha = (source: string) => createTestEngine().call("SCRIPT", "LOAD", source);
  const sources = [0, 1, 2, 3].map((number) => `return ${number}`);
  call("SCRIPT", "LOAD", sources[0]);
  for (const source of sources) call("EVAL", source, 0);
  expect(call("SCRIPT", "EXISTS", ...sources.map(sha))).toEqual([1, 0, 1, 1]);
});

describe("function libraries", () => {
  it("are rebuilt from the log", () => {
    const { call, engine, journal } = createTestEngine();
    for (const name of ["a", "b"]) call("FUNCTION", "LOAD", library(name, "return redis.call('INCR', 'n')"));
    const payload = call("FUNCTION", "DUMP");
    call("FUNCTION", "FLUSH");
    call("FUNCTION", "RESTORE", payload);
    call("FUNCTION", "DELETE", "a");
    expect(call("FCALL", "b_f", 0)).toBe(1);
    expectReplayToMatch(engine, journal);
  });

  it("survive a restart, and a compaction", async () => {
    const dir = tempDir();
    let db = await openDatabase({ dir });
    db.call("FUNCTION", "LOAD", library("a", "return redis.call('INCR', 'n')"));
    await db.close();
    db = await openDatabase({ dir });
    expect(db.call("FCALL", "a_f", 0)).toBe(1);
    db.call("BGREWRITEAOF");
    await eventually(() => expect(db.call("INFO", "persistence")).toContain("aof_rewrite_in_progress:0"));
    await db.close();
    db = await openDatabase({ dir });
    expect(db.call("FCALL", "a_f", 0)).toBe(2);
    await db.close();
  });

  it("are replayed whatever the limits are now", () => {
    const { call, engine } = createTestEngine();
    engine.settings.scriptStringLimitBytes = 1;
    const replay = new Replay(engine);
    expect(
      replay.apply(0, 0, ["FUNCTION", "LOAD", `${library("a")} local long = 'a' .. 'b'`]),
    ).toBeUndefined();
    replay.finish();
    expect(() => call("FCALL", "a_f", 0)).toThrow("string longer than the limit");
    engine.settings.scriptStringLimitBytes = 2;
    expect(call("FCALL", "a_f", 0)).toBe(1);
  });

  it("come back with a rollback", () => {
    const { call, session } = createTestEngine();
    call("FUNCTION", "LOAD", library("a"));
    const commands = [
      ["FUNCTION", "LOAD", "REPLACE", library("a", "redis.call('SET', 'k', 1) error('x')")],
      ["FCALL", "a_f", "0"],
    ];
    expect(executeAllOrNothing(session, commands)).toBeInstanceOf(Aborted);
    expect([call("FCALL", "a_f", 0), call("GET", "k")]).toEqual([1, null]);
  });

  it("are restored by policy, all or none", () => {
    const { call } = createTestEngine();
    for (const name of ["a", "b"]) call("FUNCTION", "LOAD", library(name));
    const payload = call("FUNCTION", "DUMP");
    const names = () =>
      call("FUNCTION", "LIST")
        .map((fields) => fields[1])
        .sort();
    call("FUNCTION", "DELETE", "a");
    call("FUNCTION", "LOAD", library("c"));
    expect(() => call("FUNCTION", "RESTORE", payload)).toThrow("ERR Library b already exists");
    expect(() => call("FUNCTION", "RESTORE", payload.replace("a_f", "x_f"))).toThrow("checksum");
    expect(names()).toEqual(["b", "c"]);
    call("FUNCTION", "RESTORE", payload, "REPLACE");
    expect(names()).toEqual(["a", "b", "c"]);
    call("FUNCTION", "RESTORE", payload, "FLUSH");
    expect(names()).toEqual(["a", "b"]);
  });
});

describe.runIf(hasOracle("Exchanging function payloads"))("FUNCTION DUMP", () => {
  const { connect } = useOracle();

  it("is read by Redis, and Redis's compressed one by us", async () => {
    const redis = await connect();
    const { call } = createTestEngine();
    const sizes = { small: 1, medium: 300, large: 20_000 };
    for (const [name, size] of Object.entries(sizes))
      call("FUNCTION", "LOAD", library(name, `return #'${"ab".repeat(size)}'`));
    expect(toPlain(await redis.call("FUNCTION", "RESTORE", call("FUNCTION", "DUMP")))).toBe("OK");
    call("FUNCTION", "RESTORE", toPlain(await redis.call("FUNCTION", "DUMP")), "FLUSH");
    redis.close();
    for (const [name, size] of Object.entries(sizes)) expect(call("FCALL", `${name}_f`, 0)).toBe(2 * size);
  });
});

it("an error table without a message is an unknown error", () => {
  expect(() => createTestEngine().call("EVAL", "error({})", 0)).toThrow(/^ERR unknown error script: /);
});
