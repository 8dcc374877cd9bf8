/** Imports point inward. Biome's noImportCycles covers the files within a layer. */
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./support/folders.js";

/**
 * From the inside out. A part may import from the rows above its own, types included. A file or inner folder
 * that is named is a part apart from the folder around it.
 */
const LAYERS = [
  ["base", "library/api.ts"],
  ["search"],
  ["values"],
  ["search/text/"],
  ["engine"],
  ["access", "lua", "server/options.ts"],
  ["rdb", "storage"],
  ["commands"],
  ["resp"],
  ["http"],
  ["console", "testing"],
  ["server"],
  ["apis"],
  ["transfer"],
  ["library"],
  ["index.ts", "testing/vitest.ts"],
  ["cli"],
];

const SOURCE = join(ROOT, "src");
const RELATIVE_IMPORT = /\b(?:from |import |import\(|require\()"(\.[^"]+)"/g;

const files = readdirSync(SOURCE, { recursive: true })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => /\.tsx?$/.test(file));
const partOf = (file) =>
  LAYERS.flat().find((part) => /[./]/.test(part) && file.startsWith(part)) ?? file.split("/")[0];
const depthOf = (file) => LAYERS.findIndex((row) => row.includes(partOf(file)));

function importsOf(file) {
  const matches = readFileSync(join(SOURCE, file), "utf8").matchAll(RELATIVE_IMPORT);
  return Array.from(matches, ([, path]) => posix.join(posix.dirname(file), path.replace(/\.js$/, ".ts")));
}

test("every source file is in a layer", () => {
  expect(files.filter((file) => depthOf(file) < 0)).toEqual([]);
});

test("imports point inward", () => {
  const crossings = files.flatMap((from) =>
    importsOf(from).flatMap((to) => (partOf(to) === partOf(from) ? [] : { from, to })),
  );
  expect(crossings).not.toEqual([]);
  expect(crossings.filter(({ from, to }) => depthOf(to) < 0 || depthOf(to) >= depthOf(from))).toEqual([]);
});

test("the engine and the values know no socket or file", () => {
  const inner = files.filter((file) => depthOf(file) <= depthOf("engine"));
  const outside = /"node:(?:fs|net|tls|https?|dgram|child_process)\b/;
  expect(inner.filter((file) => outside.test(readFileSync(join(SOURCE, file), "utf8")))).toEqual([]);
});

test("types import each other in a circle only where the architecture page says so", () => {
  const graph = new Map(files.map((file) => [file, importsOf(file)]));
  const isInCircle = (start) => {
    const reached = new Set(graph.get(start));
    for (const file of reached) for (const next of graph.get(file) ?? []) reached.add(next);
    return reached.has(start);
  };
  expect([...new Set(files.filter(isInCircle).map(partOf))].sort()).toEqual(["engine"]);
});

test("handlers take their limits from the session, so that no setting can change a replay", () => {
  const handlers = files.filter(
    (file) => file.startsWith("commands/") && !file.startsWith("commands/server/"),
  );
  const ownRule = /settings\.(?:strict|maxBulkBytes|maxReplyItems)|isReplaying/;
  expect(handlers.filter((file) => ownRule.test(readFileSync(join(SOURCE, file), "utf8")))).toEqual([]);
});
