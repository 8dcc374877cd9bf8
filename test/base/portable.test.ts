/** The code that runs in browsers and workers: all that src/index.ts reaches, with each twin in place. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { build } from "esbuild";
import { beforeAll, expect, test } from "vitest";
import { BROWSER_BUNDLE } from "../../scripts/build/browser.js";
import { EXPECTED, exercise } from "../package/consumer/exercise.mjs";
import { ROOT } from "../support/folders.js";

const REMEDY = "Use src/base/host.ts, or give the module that leads there a twin named *.browser.ts";

const COMMENT_OR_TEXT = /\/\*[\s\S]*?\*\/|\/\/.*|"(?:[^"\\\n]|\\.)*"/g;
const NODE_GLOBAL = /(?<![.\w])(?:(?:process|global)\??\.\w+|__dirname|__filename|require\((?!""\)))/g;

const WEB_GLOBALS =
  `atob btoa clearTimeout console crypto performance setInterval setTimeout Headers ReadableStream
  Request Response TextDecoder TextEncoder URL URLSearchParams`.split(/\s+/);

let inputs = {};
let code = "";

beforeAll(async () => {
  const asScript = { format: "iife", globalName: "stashling", minify: false, write: false };
  const { metafile, outputFiles } = await build({ ...BROWSER_BUNDLE, ...asScript, absWorkingDir: ROOT });
  inputs = metafile.inputs;
  code = outputFiles[0].text;
});

/** The shortest chain of imports from the entry to each module. */
function chains() {
  const found = new Map([["src/index.ts", "src/index.ts"]]);
  for (const [file, chain] of found) {
    for (const { path } of inputs[file]?.imports ?? []) {
      if (!found.has(path)) found.set(path, `${chain} > ${path}`);
    }
  }
  return found;
}

const nodeGlobalsIn = (file) =>
  readFileSync(join(ROOT, file), "utf8").replace(COMMENT_OR_TEXT, '""').match(NODE_GLOBAL) ?? [];

test("portable code imports no module of Node but node:buffer", () => {
  const reached = chains();
  expect([...reached.keys()]).toContain("src/lua/compiler/compile.ts");
  const faults = [...reached].flatMap(([file, chain]) => (file.startsWith("node:") ? chain : []));
  expect(faults, REMEDY).toEqual([]);
});

test("portable code uses none of Node's globals but Buffer", () => {
  expect(nodeGlobalsIn("src/base/host.ts")).toContain("process.cpuUsage");
  const faults = [...chains()]
    .filter(([file]) => file.startsWith("src/"))
    .flatMap(([file, chain]) => nodeGlobalsIn(file).map((use) => `${chain}: ${use}`));
  expect(faults, REMEDY).toEqual([]);
});

test("the browser build works with only the web's globals", async () => {
  const globals = Object.fromEntries(WEB_GLOBALS.map((name) => [name, globalThis[name]]));
  const seen = await runInNewContext(`${code}; (${exercise})(stashling)`, globals);
  expect(JSON.parse(seen)).toEqual(EXPECTED);
});
