import { expect, test } from "vitest";
import { fromText } from "../../../src/base/bytes.js";
import { Columns } from "../../../src/values/vector/filter/columns.js";
import { compileFilter } from "../../../src/values/vector/filter/match.js";
import { parseFilter } from "../../../src/values/vector/filter/parse.js";

const RECORDS = {
  a: `{"s":"Zoë","n":1,"b":true,"tags":["x",2,true],"shop":{"sizes":[38,42]},"big":9007199254740993,"nil":null,"q":"it's \\"\\\\"}`,
  b: '{"s":"z😀e","n":2.5,"b":false,"tags":[],"shop":{"sizes":[44,36]},"big":9007199254740992,"in":3,"has":1}',
  c: '{"s":7,"n":"1","b":"true","tags":"x","shop":[{"a-b":""}],"big":1e16}',
  d: "",
};

function matching(text, columns = new Columns()) {
  const { condition, paths } = parseFilter(fromText(text));
  const texts = Object.values(RECORDS).map(fromText);
  const test = compileFilter(
    condition,
    columns.of(paths, texts.length, (slot) => texts[slot], { take() {} }),
  );
  return Object.keys(RECORDS)
    .filter((_, slot) => test(slot))
    .join("");
}

test.each([
  ["s = 'Zoë'", "a"],
  ['s != "Zoë"', "b"],
  ["n = 1.0", "a"],
  ["n != 1", "b"],
  ["n>-1e0 and n<=+2.5", "ab"],
  ["n < 2.5", "a"],
  ["n >= 2.5", "b"],
  ["b = TRUE", "a"],
  ["b = 0", "b"],
  ["b != 0", "a"],
  ["b != 2", ""],
  ["n = true", ""],
  ["big = 9007199254740993", "a"],
  ["big = 9007199254740992.0", "b"],
  ["big = 10000000000000000", "c"],
  ["big > 9007199254740992", "ac"],
  ["s IN ('Zoë', 7)", "ac"],
  ["s not in ('Zoë', 'x')", "b"],
  ["s NOT IN ('x', 8)", ""],
  ["tags CONTAINS 'x'", "a"],
  ["tags CONTAINS 1 AND tags CONTAINS 2", "a"],
  ["tags NOT CONTAINS 'x'", "b"],
  ["s GLOB '???'", "ab"],
  ["s GLOB '[A-Z]*'", "a"],
  ["s GLOB '?[^😀]?'", "a"],
  ["s GLOB '?[😀-😎]?'", "b"],
  ["s GLOB '?[😁-😎]?'", ""],
  ["s NOT GLOB 'Z*'", "b"],
  ["s GLOB 'o'", ""],
  ["s GLOB '[A-Z_-]o?'", "a"],
  ["s GLOB '[^_-]*e'", "b"],
  ["s GLOB '[]z]*'", "b"],
  [String.raw`q GLOB '*[\\]'`, "a"],
  ["shop[0].a-b GLOB '**'", "c"],
  [String.raw`q = 'it\'s "\\'`, "a"],
  [String.raw`q GLOB "*\"\\"`, "a"],
  ["shop.sizes[#-1] >= 40", "a"],
  ["shop.sizes[0] >= 40", "b"],
  ["HAS FIELD shop.sizes[#-3] OR HAS FIELD shop.sizes[2]", ""],
  ["has field nil", "a"],
  ["nil != 1 OR shop != 1", ""],
  ["HAS NOT FIELD shop.sizes", "cd"],
  ["in IN (3) AND has = 1", "b"],
  ["s = 7 OR n = 1 AND b = false", "c"],
  ["(s = 7 OR n = 1)\r\n\tAND ((b = true))", "a"],
])("%s", (filter, expected) => {
  expect(matching(filter)).toBe(expected);
});

test("a filter may name more fields than are kept as columns", () => {
  const columns = new Columns();
  const many = Array.from({ length: 99 }, (_, n) => `f${n} = 1`).join(" OR ");
  for (let round = 0; round < 2; round++) expect(matching(`n = 1 OR ${many}`, columns)).toBe("a");
});

test.each([
  ["a = b", "1:4 expected a string in quotes, a number, true or false but found b"],
  ["a = 'é' b", "1:8 expected AND, OR or the end but found b"],
  ["a = 1 AND\n  (b = 2", "2:8 expected ')' but found the end"],
  ["a < '1'", "1:4 expected a number after <"],
  [
    `a = x${"é".repeat(50)}`,
    `1:4 expected a string in quotes, a number, true or false but found ${fromText(`x${"é".repeat(39)}`)}`,
  ],
  ["a = null", "1:4 expected a string"],
  ["NOT a = 1", "1:4 expected =, !=,"],
  ["a NOT = 1", "1:6 expected GLOB, IN or CONTAINS"],
  ["a IN ()", "1:6 expected a string"],
  ["a GLOB 1", "1:7 expected a pattern in quotes"],
  ["a = 'open\\'", "1:4 the string has no closing quote"],
  ["a[x] = 1", "1:0 expected a path"],
  ["a..b = 1", "1:0 expected a path"],
  ["1a = 1", "1:0 expected a field's name"],
  ["(".repeat(200), "1:129 parentheses nest more than 128 deep"],
])("refuses %j", (filter, reason) => {
  expect(() => parseFilter(fromText(filter))).toThrow(
    expect.objectContaining({ reason: expect.stringContaining(`Invalid filter. At line ${reason}`) }),
  );
});
