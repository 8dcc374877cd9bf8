import { expect, test } from "vitest";
import { choices } from "../../support/choices.js";
import { blob } from "./model.js";
import { indexed } from "./support.js";

const ROUNDS = Number(process.env.ROUNDS ?? 4) * 500;

const QUERY_PARTS =
  String.raw`red the 3.5 -5 la* *mp * ( ) ( ) | - ~ % " ' w' \ { } [ ] : ; , @ @t: @g: @n: @p: @v: @n @t|g: $p $v $none
  => =>{ $weight:2 $slop:0 =>[KNN @v AS VECTOR_RANGE ismissing( >= != inf km {x} [1 2] "red lamp"`.split(
    /\s+/,
  );
const EXPRESSION_PARTS =
  String.raw`1 2.5 1e999 @n @t @none $p 'a' "%s" ' \ ( ) ( ) , + - * / % ^ ! == < && || NULL upper( split( format(
  substr( timefmt( month( geodistance( exists( contains( constructor(`.split(/\s+/);

function setUp() {
  const schema =
    "SCHEMA t TEXT SORTABLE g TAG n NUMERIC SORTABLE p GEO v VECTOR FLAT 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC IP";
  return indexed(schema, { a: { t: "red lamp", g: "x", n: 1, p: "1,2", v: blob([1]) }, b: { t: "" } });
}

test.each([
  ["query", QUERY_PARTS, (text) => ["FT.SEARCH", "i", text, "HIGHLIGHT"]],
  [
    "expression",
    EXPRESSION_PARTS,
    (text) => ["FT.AGGREGATE", "i", "*", "APPLY", text, "AS", "x", "GROUPBY", 1, "@x"],
  ],
])("a random %s gets a reply or an error that names a real place", (_, parts, command) => {
  const [g, { reply }] = [choices(1), setUp()];
  let accepted = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const part = () => (g.chance(0.03) ? String.fromCharCode(g.int(0, 255)) : g.pick(...parts));
    const text = g.many(1, g.pick(3, 9), () => part() + g.pick("", " ")).join("");
    const answer = reply(...command(text), "PARAMS", 4, "p", "red", "v", blob([2]), "DIALECT", g.int(1, 2));
    const [, offset, near] = /^Syntax error at offset (\d+) near (.*)$/s.exec(answer.text) ?? [];
    if (near !== undefined)
      expect(text.replace(/[\r\n]/g, " ").startsWith(near, Number(offset)), text).toBe(true);
    if (answer.kind !== "error") accepted++;
  }
  expect(accepted).toBeGreaterThan(ROUNDS / 50);
});

test("what is too deep, long or costly is refused", () => {
  const { search, call } = setUp();
  const apply = (...expressions) =>
    call("FT.AGGREGATE", "i", "*", ...expressions.flatMap((text) => ["APPLY", text, "AS", "x"]));
  expect(search(`${"(-".repeat(127)}red${")".repeat(127)}`, "NOCONTENT")).toEqual([1, "b"]);
  expect(() => search("(".repeat(10_000))).toThrow("at most 256 levels");
  expect(() => search("-".repeat(10_000))).toThrow("at most 256 levels");
  expect(() => search("x|".repeat(40_000))).toThrow("at most 65536 tokens");
  expect(() => search("*xy* ".repeat(257))).toThrow("at most 256 affixes");
  expect(() => search(`"${"x ".repeat(70_000)}"`)).toThrow("at most 65536 tokens");
  expect(() => search("x".repeat(2 ** 20 + 1))).toThrow("at most 1048576 bytes");
  expect(() => search(`%${"x".repeat(300)}%`)).toThrow("at most 255 characters");
  for (const query of ["$p ".repeat(17), `@g:{${"$p ".repeat(600)}}`])
    expect(() => search(query, "PARAMS", 2, "p", "x".repeat(2 ** 20), "DIALECT", 2)).toThrow(
      "may fill in at most 16777216 bytes",
    );
  expect(() => apply(`'${"x".repeat(2 ** 16)}'`)).toThrow("at most 65536 bytes");
  expect(() => apply(...Array(1025).fill("1"))).toThrow("at most 1024 steps");
  expect(apply(`1${"+1".repeat(1000)}`)[1]).toEqual(["x", "1001"]);
  expect(() => apply("(".repeat(100))).toThrow("at most 64 levels");
  expect(() => apply("1+".repeat(2000))).toThrow("at most 2048 tokens");
  expect(() => apply("'x'", ...Array(40).fill("format('%s%s', @x, @x)"))).toThrow("at most 16777216 bytes");
});

test("a large value that RETURN repeats counts as work", () => {
  const { search } = indexed("SCHEMA n NUMERIC", { a: { text: "x".repeat(2 ** 22) } });
  const names = Array(1000).fill("text");
  expect(() => search("*", "RETURN", names.length, ...names)).toThrow("exceeds the work limit");
});

test("a schema's fields and dimensions are bounded", () => {
  const fields = Array.from({ length: 1024 }, (_, at) => `f${at} NUMERIC`);
  const { call } = indexed(`SCHEMA ${fields.join(" ")}`);
  expect(() => call("FT.ALTER", "i", "SCHEMA", "ADD", "more", "TAG")).toThrow("limited to 1024 fields");
  const withDimension = (dimension) =>
    indexed(`SCHEMA v VECTOR FLAT 6 TYPE FLOAT32 DIM ${dimension} DISTANCE_METRIC L2`);
  expect(withDimension(32_768).info("num_docs")).toBe(0);
  expect(() => withDimension(32_769)).toThrow("outside acceptable bounds");
});
