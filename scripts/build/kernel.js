/**
 * Assembles the vector kernel. The result is a source file, kept in the repository, so that the tests and
 * every bundler can import the source as it is.
 */
import { readFileSync, writeFileSync } from "node:fs";
import loadWabt from "wabt";

const SOURCE = "src/search/vector/scan.wat";
export const ASSEMBLED = "src/search/vector/scan-code.ts";

/** The text that `ASSEMBLED` should have. */
export async function assembleKernel() {
  const module = (await loadWabt()).parseWat(SOURCE, readFileSync(SOURCE, "utf8"));
  module.validate();
  const code = Buffer.from(module.toBinary({}).buffer).toString("base64");
  return `/** scan.wat, assembled, in base64. The build writes this file. */\nexport const SCAN_CODE =\n  "${code}";\n`;
}

export async function writeKernel() {
  const text = await assembleKernel();
  if (readFileSync(ASSEMBLED, "utf8").replaceAll("\r", "") !== text) writeFileSync(ASSEMBLED, text);
}
