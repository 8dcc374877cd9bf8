/** Random commands against a model made of plain values, in which a match is a list of keys. */
import { expect, test } from "vitest";
import { JsonDocument } from "../../../src/values/json/document.js";
import { measureOverhead } from "../../../src/values/json/overhead.js";
import { choices } from "../../support/choices.js";
import {
  createTestEngine,
  expectReplayToMatch,
  expectValuesToSurviveDump,
  holdSnapshot,
} from "../../support/engine.js";

const EMPTY_BYTES = new JsonDocument().bytes;

/** The estimate that a document has kept up through its changes must be the one that its content gives. */
function expectEstimateToHold({ call, engine }, key, label) {
  const { bytes, root } = engine.keyspace(0).peek(key);
  expect(bytes, label).toBe(EMPTY_BYTES + call("JSON.DEBUG", "MEMORY", key) + measureOverhead(root.value));
}

const { isArray } = Array;
const isObject = (value) => typeof value === "object" && value !== null && !isArray(value);
const keysOf = (value) => (isArray(value) ? [...value.keys()] : isObject(value) ? Object.keys(value) : []);
const at = (root, keys) => keys.reduce((value, key) => value[key], root);
const named = (name) => (value) => keysOf(value).filter((key) => key === name);
const where = (holds) => (value) => keysOf(value).filter((key) => holds(value[key]));
const ofArray = (pick) => (value) => (isArray(value) ? pick(keysOf(value)) : []);

const SELECTORS = {
  a: named("a"),
  "['b']": named("b"),
  '["c","a"]': (value) => [...named("c")(value), ...named("a")(value)],
  "*": keysOf,
  "[0]": named(0),
  "[-1]": ofArray((keys) => keys.slice(-1)),
  "[1,0,1]": (value) => [1, 0, 1].flatMap((index) => named(index)(value)),
  "[1:-1]": ofArray((keys) => keys.slice(1, -1)),
  "[::2]": ofArray((keys) => keys.filter((key) => key % 2 === 0)),
  "[?(@.a)]": where((value) => isObject(value) && "a" in value),
  '[?@>1 || @=="s"]': where((value) => (typeof value === "number" && value > 1) || value === "s"),
};

const descendants = (root, keys) => [
  ...keysOf(at(root, keys)).flatMap((key) => descendants(root, [...keys, key])),
  keys,
];

function randomPath(g, root) {
  let text = "$";
  let matches = [[0]];
  for (let left = g.int(1, 2); left > 0; left--) {
    const selector = g.pick(...Object.keys(SELECTORS));
    const recursive = g.chance(0.5);
    text += (recursive ? ".." : selector[0] === "[" ? "" : ".") + selector;
    matches = (recursive ? matches.flatMap((keys) => descendants(root, keys)) : matches).flatMap((keys) =>
      SELECTORS[selector](at(root, keys)).map((key) => [...keys, key]),
    );
  }
  return { text, matches };
}

function randomValue(g, depth) {
  if (depth === 0 || g.chance(0.2)) return g.pick(0, 1, 2, 7.5, "s", "", "t\n", true, false, null);
  const children = g.many(0, 4, () => randomValue(g, depth - 1));
  return g.chance(0.5)
    ? children
    : Object.fromEntries(children.map((child) => [g.pick("a", "b", "c"), child]));
}

const GONE = Symbol();

/** A copy of a value with `change` applied at the wanted places, inner ones first. */
function rewrite(value, wanted, change, keys = []) {
  const entries = keysOf(value)
    .map((key) => [key, rewrite(value[key], wanted, change, [...keys, key])])
    .filter(([, child]) => child !== GONE);
  const copy = isArray(value)
    ? entries.map(([, child]) => child)
    : isObject(value)
      ? Object.fromEntries(entries)
      : value;
  return wanted.has(keys.join()) ? change(copy, keys.at(-1)) : copy;
}

function patched(target, patch) {
  if (!isObject(patch)) return patch;
  const result = isObject(target) ? { ...target } : {};
  for (const [name, member] of Object.entries(patch)) {
    if (member === null) delete result[name];
    else result[name] = patched(result[name], member);
  }
  return result;
}

/** A write that changes each match that `fits`, and answers with an entry for every match. */
const each = (args, fits, change, describe) => ({
  args,
  change: (old) => (fits(old) ? change(old) : old),
  reply: (olds) => olds.map((old) => (fits(old) ? describe(change(old), old) : null)),
});
const is = (type) => (value) => typeof value === type;
const length = (value) => value.length;

function randomWrite(g, hasMatch) {
  const value = randomValue(g, 2);
  const text = JSON.stringify(value);
  const increment = each(["NUMINCRBY", 3], is("number"), (n) => n + 3, Number);
  const isClearable = (old) => keysOf(old).length > 0 || (is("number")(old) && old !== 0);
  const set = { args: ["SET", text, "XX"], change: () => value, reply: () => (hasMatch ? "OK" : null) };
  const merge = {
    args: ["MERGE", text],
    change: (old, key) => (value === null && is("string")(key) ? GONE : patched(old, value)),
    reply: () => "OK",
  };
  return g.pick(
    set,
    hasMatch ? merge : set,
    {
      args: ["DEL"],
      change: () => GONE,
      reply: (_, places) =>
        places.filter((place) => !places.some((outer) => place.startsWith(`${outer},`))).length,
    },
    {
      args: ["CLEAR"],
      change: (old) => (isArray(old) ? [] : isObject(old) ? {} : is("number")(old) ? 0 : old),
      reply: (olds) => olds.filter(isClearable).length,
    },
    { ...increment, reply: (olds) => JSON.stringify(increment.reply(olds)) },
    each(["TOGGLE"], is("boolean"), (old) => !old, Number),
    each(["STRAPPEND", '"x"'], is("string"), (old) => `${old}x`, length),
    each(["ARRAPPEND", text, 1], isArray, (old) => [...old, value, 1], length),
    each(["ARRINSERT", 0, text], isArray, (old) => [value, ...old], length),
    each(["ARRTRIM", 1, -2], isArray, (old) => old.slice(1, -1), length),
    each(
      ["ARRPOP", 0],
      isArray,
      (old) => old.slice(1),
      (_, old) => JSON.stringify(old[0]) ?? null,
    ),
  );
}

test.each([1, 2, 3, 4])("JSON commands agree with a model (seed %i)", (seed) => {
  const g = choices(seed);
  const { call, engine, journal } = createTestEngine();
  for (let round = 0; round < 60; round++) {
    const key = `k${round}`;
    let root = [{ a: randomValue(g, 3), b: randomValue(g, 3) }];
    call("JSON.SET", key, "$", JSON.stringify(root[0]));
    const checkSnapshot = round % 10 === 0 ? holdSnapshot(engine) : undefined;
    for (let step = 0; step < 8; step++) {
      const { text, matches } = randomPath(g, root);
      expect(call("JSON.GET", key, text), text).toBe(JSON.stringify(matches.map((keys) => at(root, keys))));

      const places = new Map(matches.map((keys) => [keys.join(), at(root, keys)]));
      const { args, change, reply } = randomWrite(g, places.size > 0);
      const label = `${args[0]} ${text} ${args.slice(1)} on ${JSON.stringify(root[0])}`;
      expect(call(`JSON.${args[0]}`, key, text, ...args.slice(1)), label).toEqual(
        reply([...places.values()], [...places.keys()]),
      );
      root = rewrite(root, places, change);
      expect(call("JSON.GET", key), label).toBe(JSON.stringify(root[0]));
      expectEstimateToHold({ call, engine }, key, label);
    }
    checkSnapshot?.();
  }
  expectReplayToMatch(engine, journal);
  expectValuesToSurviveDump(engine);
});

test("the estimate follows an object as it gains and loses its index, and through a copy", () => {
  const { call, engine } = createTestEngine();
  const names = [..."abcdefghijkl"];
  const numbers = ["1", "1.0", "0.5", "9007199254740993"];
  call("JSON.SET", "k", "$", "{}");
  for (const [at, name] of names.entries()) {
    call("JSON.SET", "k", name, numbers[at % numbers.length]);
    expectEstimateToHold({ call, engine }, "k", `with ${name}`);
  }
  call("COPY", "k", "copied");
  call("RESTORE", "restored", 0, call("DUMP", "k"));
  for (const key of ["copied", "restored"]) expectEstimateToHold({ call, engine }, key, key);
  expectValuesToSurviveDump(engine);
  for (const name of names) {
    call("JSON.DEL", "k", name);
    expectEstimateToHold({ call, engine }, "k", `without ${name}`);
  }
});

test("a failing JSON.MSET restores every document and its size", () => {
  const g = choices(9);
  const { call, engine, journal } = createTestEngine();
  for (let round = 0; round < 100; round++) {
    const text = JSON.stringify({ a: randomValue(g, 3), b: randomValue(g, 3), c: [] });
    call("JSON.SET", "k", "$", text);
    const paths = g.many(1, 4, () => g.pick("$", "$..*", "$..a", "$.d", "$.c[0]", "$.a"));
    const triples = paths.flatMap((path) => ["k", path, '{"a":{"a":1},"c":[]}']);
    expect(() => call("JSON.MSET", ...triples, "k", "$", "{")).toThrow(/^(ERR|WRONGTYPE)/);
    expect(call("JSON.GET", "k")).toBe(text);
    expectEstimateToHold({ call, engine }, "k", text);
  }
  expect(journal.frames).toHaveLength(100);
});
