import { createHash } from "node:crypto";
import { describe, expect, it } from "vitest";
import { createTestEngine } from "../support/engine.js";

const MEGABYTE = 2 ** 20;

/** Runs a block under every kind of protection that a script has, and expects it to end all the same. */
function expectToEnd(block: string, settings: object, error: string | RegExp) {
  const { call, engine } = createTestEngine();
  Object.assign(engine.settings, settings);
  const script = `redis.call('SET', 'before', 1)
    xpcall(function() pcall(function() ${block} end) end, function() end)
    redis.call('SET', 'after', 1)`;
  expect(() => call("EVAL", script, 0)).toThrow(error);
  expect(call("EVAL", "return redis.call('MGET', 'before', 'after')", 0)).toEqual(["1", null]);
}

describe("the time limit ends", () => {
  const shared = "local t = {} for i = 1, 60 do t = {t, t, t, t, t, t} end";
  it.each([
    "while true do end",
    "repeat until false",
    "for i = 1, 0, 0 do end",
    "for _ in function() return 1 end do end",
    "for _ in math.abs, 1 do end",
    "local function f() return f() end f()",
    "while true do pcall(error) end",
    "coroutine.resume(coroutine.create(function() while true do end end))",
    "for _ in coroutine.wrap(function() while true do coroutine.yield(1) end end) do end",
    "while true do redis.call('PING') end",
    "while true do loadstring('return 1') end",
    "load(function() return ' ' end)",
    "table.insert({}, -2^31, 1)",
    "string.find(('a'):rep(60), ('a*'):rep(30) .. 'b')",
    "string.find(('a'):rep(2^22), ('a'):rep(2^12) .. 'b' .. ('a'):rep(2^12), 1, true) while true do end",
    "local a, b = ('x'):rep(2^24), ('x'):rep(2^24) while a == b do end",
    `${shared} cjson.encode(t)`,
    `${shared} cmsgpack.pack(t)`,
  ])("%s", (block) =>
    expectToEnd(block, { scriptTimeLimitMs: 10 }, "ERR Error running script: execution timed out"),
  );

  it("a result that is endless to convert", () => {
    const { call, engine } = createTestEngine();
    engine.settings.scriptTimeLimitMs = 10;
    expect(() => call("EVAL", `${shared} return t`, 0)).toThrow("execution timed out");
  });

  it("a library that never finishes loading", () => {
    const { call, engine } = createTestEngine();
    engine.settings.scriptTimeLimitMs = 10;
    expect(() => call("FUNCTION", "LOAD", "#!lua name=a\nwhile true do end")).toThrow("execution timed out");
    expect(call("FUNCTION", "LIST")).toEqual([]);
  });
});

describe("the stack limit ends", () => {
  const recursions = [
    "local function f() return 1 + f() end f()",
    "local function f() pcall(f) end f()",
    "local function f() coroutine.resume(coroutine.create(f)) end f()",
    "local function f() redis.call('RPUSH', 'list', 'x') f() end coroutine.wrap(f)()",
    "local t = setmetatable({}, {__index = function(t, k) return t[k] + 1 end}) return t.x",
    "local function f() ('a'):gsub('a', f) end f()",
    "local function f(...) f(1, ...) end f(unpack({}, 1, 7000))",
    "local function f() redis.call('RPUSH', 'list', 'x') f() end f()",
  ];
  it.each(recursions)("%s", (block) => expectToEnd(block, {}, "stack overflow"));

  it.each([
    ...recursions,
    "string.find(('a'):rep(1e5), ('a?'):rep(1e5))",
    "local j = cjson.new() j.decode_max_depth(1e9) j.decode(('['):rep(1e6))",
  ])("where V8's stack is the smaller: %s", (block) =>
    expectToEnd(block, { scriptCallDepthLimit: 1e9 }, "stack overflow"),
  );

  it("at the configured depth", () => {
    expectToEnd(
      "local function f(n) if n > 0 then f(n - 1) end end f(20)",
      { scriptCallDepthLimit: 20 },
      "more than 20 nested calls",
    );
  });
});

describe("the string limit ends", () => {
  it.each([
    "string.rep('x', 2^40)",
    "local s = 'x' while true do s = s .. s end",
    "local s = ('x'):rep(2^19) table.concat({s, s, s})",
    "local s = ('x'):rep(2^12) s:gsub('.', s)",
    "local s = ('x'):rep(2^19) string.format('%s%s%s', s, s, s)",
    "cjson.encode(('\\1'):rep(2^19))",
    "local s = ('x'):rep(2^19) struct.pack('sss', s, s, s)",
  ])("%s", (block) =>
    expectToEnd(block, { scriptStringLimitBytes: MEGABYTE }, "string longer than the limit of 1048576 bytes"),
  );
});

describe("the memory limit ends", () => {
  const settings = { scriptMemoryLimitBytes: 8 * MEGABYTE, scriptTimeLimitMs: 60_000 };
  it.each([
    "local t = {} for i = 1, 1e9 do t[i] = i end",
    "local t = {} for i = 1, 1e9 do t[-i] = i end",
    "local t while true do t = {t} end",
    "local f while true do local g = f f = function() return g end end",
    "local t = {} for i = 1, 1e9 do t[i] = ('x'):rep(2^20) end",
    "local s, t = ('x'):rep(2^20), {} for i = 1, 1e9 do t[i] = s .. i end",
  ])("%s", (block) => expectToEnd(block, settings, "memory use above the limit of 8388608 bytes"));

  it("a result that repeats one string", () => {
    const { call, engine } = createTestEngine();
    Object.assign(engine.settings, settings);
    const script = "local s, t = ('x'):rep(2^20), {} for i = 1, 100 do t[i] = s end return t";
    expect(() => call("EVAL", script, 0)).toThrow("memory use above the limit");
  });
});

it("the step limit ends a runaway pattern", () => {
  expectToEnd(
    "string.match(('a'):rep(40), ('a-'):rep(20) .. 'b')",
    { scriptPatternStepLimit: 10_000 },
    "more than 10000 steps",
  );
});

it.each([
  "for i = 1, 30 do local s = ('x'):rep(2^20) end",
  "for i = 1, 6 do local t = {} for j = 1, 2e4 do t[j] = {j} end end",
])("garbage does not count as memory: %s", (block) => {
  const { call, engine } = createTestEngine();
  Object.assign(engine.settings, { scriptMemoryLimitBytes: 12 * MEGABYTE, scriptTimeLimitMs: 60_000 });
  expect(call("EVAL", `${block} return 1`, 0)).toBe(1);
});

it("a table that holds itself is cut off in the reply", () => {
  let item = createTestEngine().call("EVAL", "local t = {} t[1] = t return t", 0);
  while (Array.isArray(item)) item = item[0];
  expect(item).toEqual(new Error("ERR reached lua stack limit"));
});

it.each([
  ["parentheses", `return ${"(".repeat(1e5)}1`],
  ["tables", `return ${"{".repeat(1e5)}`],
  ["functions", "return function() ".repeat(1e4)],
  ["operators", `return 1${"+1".repeat(3e4)}`],
  ["fields", `return a${".b".repeat(3e4)}`],
  ["calls", `return f${"()".repeat(3e4)}`],
  ["arguments", `f(1${",1".repeat(300)})`],
  ["tokens", "do end ".repeat(130_000)],
  ["bytes", " ".repeat(5 * MEGABYTE)],
])("source with too many %s is refused", (_what, source) => {
  expect(() => createTestEngine().call("EVAL", source, 0)).toThrow(/^ERR Error compiling script/);
});

it("EVAL's cache forgets the oldest scripts once their sources are large", () => {
  const { call } = createTestEngine();
  const sources = [1, 2, 3].map((result) => `return ${result} --${"x".repeat(3 * MEGABYTE)}`);
  for (const source of sources) call("EVAL", source, 0);
  const shas = sources.map((source) => createHash("sha1").update(source).digest("hex"));
  expect(call("SCRIPT", "EXISTS", ...shas)).toEqual([0, 1, 1]);
});
