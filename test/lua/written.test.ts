/**
 * Each line of a file in scripts/ is one script, with `¶` for a line break. After `=` comes a list of
 * expressions and after `>` a block, whose values or error are compared exactly. Others run as they are.
 */
import { readdirSync, readFileSync } from "node:fs";
import { describe, it } from "vitest";
import { fromText } from "../../src/base/bytes.js";
import { hasOracle } from "../support/oracle.js";
import { showing, useOracle } from "./compare.js";

const FOLDER = new URL("scripts/", import.meta.url);

function scriptsIn(file: string) {
  return readFileSync(new URL(file, FOLDER), "utf8")
    .split("\n")
    .filter((line) => line !== "")
    .map((line) => fromText(line.replaceAll("¶", "\n")))
    .map((line) => (line[0] === "=" ? `>return ${line.slice(1)}` : line))
    .map((line) => ["EVAL", line[0] === ">" ? showing(line.slice(1)) : line, 2, "k1", "k2", "a1", "10"]);
}

describe.runIf(hasOracle("Comparing written scripts"))("written scripts answer as on Redis", () => {
  const { expectSame } = useOracle();

  it.each(readdirSync(FOLDER))("%s", (file) => expectSame(scriptsIn(file)));

  it("language.txt, compiled so that a coroutine could suspend it", () =>
    expectSame(
      scriptsIn("language.txt").map(([name, script, ...rest]) => [name, `--[[coroutine]]${script}`, ...rest]),
    ));

  it("replies.txt, to a RESP3 client", () => expectSame(scriptsIn("replies.txt"), 3));
});
