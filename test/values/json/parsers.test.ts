import { describe, expect, test } from "vitest";
import { fromText, toText } from "../../../src/base/bytes.js";
import { Refusal } from "../../../src/base/refusal.js";
import { WorkBudget } from "../../../src/base/work-budget.js";
import { parseJson } from "../../../src/values/json/parse.js";
import { outlineOf, skimJson } from "../../../src/values/json/skim.js";
import { stringify } from "../../../src/values/json/stringify.js";
import { measure } from "../../../src/values/json/value.js";
import { choices } from "../../support/choices.js";
import { createTestEngine } from "../../support/engine.js";

function mutate(g, text: string, alphabet: string) {
  const characters = [...text];
  for (let left = g.int(0, 3); left > 0; left--) {
    characters.splice(g.int(0, characters.length), g.int(0, 1), ...g.maybe(g.pick(...alphabet)));
  }
  return characters.join("");
}

function attempt(work) {
  try {
    return { value: work() };
  } catch (error) {
    if (error instanceof Refusal || error instanceof SyntaxError) return "refused";
    throw error;
  }
}

describe("JSON text", () => {
  const SAMPLES = [
    '{"a":[1,-2.5e+3,0.1,true,false,null],"a ":{"":"é😀"},"a":{}}',
    String.raw`["\"\\\/\b\f\n\r\t","\u00e9\ud83d\ude00","\ud83d","\ude00x\u0000","퀀"]`,
    " [ [ ] , { } , -0 , 1E2 ]\n",
    "10",
  ];

  test("is accepted and read exactly where JSON.parse does", () => {
    const g = choices(1);
    let accepted = 0;
    for (let round = 0; round < 6000; round++) {
      const text = mutate(g, g.pick(...SAMPLES), '{}[]",:\\ \n\0-+.01eutné');
      const ours = attempt(() => {
        const { value, bytes } = parseJson(fromText(text));
        expect(bytes).toBe(measure(value));
        accepted++;
        return JSON.parse(toText(stringify(value, new WorkBudget())));
      });
      const finiteOnly = (_, value) =>
        Math.abs(value) === Infinity && typeof value === "number" ? JSON.parse("") : value;
      expect(ours, text).toEqual(attempt(() => JSON.parse(text, finiteOnly)));
    }
    expect(accepted).toBeGreaterThan(1000);
  });

  const skimmed = (text, ...paths) =>
    toText(stringify(skimJson(fromText(text), outlineOf(paths)), new WorkBudget()));

  test("is skimmed for the members that are named, and the scalars of their arrays", () => {
    const text = '{"a":{"b":0,"c":[1,{"d":2},[3],"e"],"f":4,"b":5},"g":{"h":6},"i":[7]}';
    expect(skimmed(text, ["a", "b"], ["a", "c"], ["g"], ["j"])).toBe(
      '{"a":{"b":5,"c":[1,null,null,"e"]},"g":{}}',
    );
  });

  test("is refused by a skim exactly where it is by a parse", () => {
    const g = choices(2);
    const nested = [128, 129].map((depth) => `${"[".repeat(depth)}${"]".repeat(depth)}`);
    for (let round = 0; round < 3000; round++) {
      const text = mutate(g, g.pick(...SAMPLES, ...nested), '{}[]",:\\ -.0e');
      const isRefused = (read) => attempt(read) === "refused";
      expect(
        isRefused(() => skimmed(text, ["a"])),
        text,
      ).toBe(isRefused(() => parseJson(fromText(text))));
    }
  });

  test("must be UTF-8", () => {
    expect(() => createTestEngine().call("JSON.SET", "k", "$", '"\xff"')).toThrow("invalid JSON: not UTF-8");
  });
});

describe("paths", () => {
  const { call } = createTestEngine();
  const document = {
    limit: 10,
    pattern: "^b",
    items: [
      { name: "ant", price: 5, tags: ["x"], on: true },
      { name: "bee", price: 10.5, tags: ["x", "y"], on: null },
      { name: "Cat7", price: "9" },
    ],
    "a b": 1,
    "q\"'\\\n": 2,
    "é:-/#": 3,
  };
  call("JSON.SET", "k", "$", fromText(JSON.stringify(document)));

  const names = (filter: string) => `$.items[?${filter}].name`;
  const CASES = [
    ["$['a b']", [1]],
    [`$[${JSON.stringify("q\"'\\\n")}]`, [2]],
    [String.raw`$['q"\'\\\n']`, [2]],
    ["$.é:-/#", [3]],
    [String.raw`$["\u00e9:-/#"]`, [3]],
    ["$.items[ -1 , 0, 9 ].name", ["Cat7", "ant"]],
    ["$.items[-99:99:2].name", ["ant", "Cat7"]],
    ["$.items[:-1].name", ["ant", "bee"]],
    ["$.items[2:1]", []],
    ["$..tags[0]", ["x", "x"]],
    [names("(@.price<10)"), ["ant"]],
    [names("@.price >= $.limit"), ["bee"]],
    [names("(10.5 <= @.price)"), ["bee"]],
    [names('(@.price>"1")'), ["Cat7"]],
    [names("(@.price!=5.0)"), ["bee", "Cat7"]],
    [names("(@.on)"), ["ant", "bee"]],
    [names("(@.on==null)"), ["bee"]],
    [names("(@.on!=true)"), ["bee"]],
    [names("(@.tags[*]=='y')"), ["bee"]],
    [names("(@.tags[?(@=='y')])"), ["bee"]],
    [names("(@.name=='Cat7' || @.price==5 && @.on==false)"), ["Cat7"]],
    [names("((@.name=='Cat7' || @.price==5) && @.on==true)"), ["ant"]],
    [names(String.raw`(@.name =~ "\d$")`), ["Cat7"]],
    [names(String.raw`(@.name =~ "(?i)^c\\w")`), ["Cat7"]],
    [names("(@.name =~ $.pattern)"), ["bee"]],
    [names("(@.price =~ '5')"), []],
  ];

  test.each(CASES)("%s", (path, expected) => {
    expect(JSON.parse(call("JSON.GET", "k", fromText(path)))).toEqual(expected);
  });

  test.each([
    "",
    "$.",
    "$..",
    "$a",
    "$[",
    "$[]",
    "$['a]",
    "$[1:2:0]",
    "$[-]",
    "$[?(1)]",
    "$[?(@.a=1)]",
    "$.a b",
  ])("%j is refused", (path) => expect(() => call("JSON.GET", "k", path)).toThrow("ERR invalid path"));

  test("a damaged one gives matches or an error reply", () => {
    const g = choices(2);
    const { reply } = createTestEngine();
    reply("JSON.SET", "k", "$", fromText(JSON.stringify(document)));
    for (let round = 0; round < 4000; round++) {
      const path = mutate(g, g.pick(...CASES)[0], "$@.*[]()?'\"\\,:-=~<&|0u é\n");
      const answer = reply("JSON.GET", "k", fromText(path));
      if (typeof answer === "string") JSON.parse(answer);
      else expect(answer.text, path).toMatch(/^ERR (invalid (path|regular expression)|Path does not exist)/);
    }
  });
});

test.each([0, 1, 2])("long text is printed in parts that cut nothing in two, from offset %i", (offset) => {
  const value = { ["n".repeat(20_000)]: `${"x".repeat(offset)}${"\ud83d".repeat(12_000)}"é\n`, list: [] };
  value.list = Array.from({ length: 3000 }, (_, id) => ({ id, tags: [true, null, {}] }));
  const parsed = parseJson(fromText(JSON.stringify(value))).value;
  const layout = { indent: " ", newline: "\n", space: " " };
  expect(toText(stringify(parsed, new WorkBudget(), layout))).toBe(JSON.stringify(value, null, 1));
});
