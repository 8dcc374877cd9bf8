/** The `#!` line that opens a script or a function library, and the flags that a script can have. */

import { asBytes, type Bytes, detach } from "../../base/bytes.js";
import { ReplyError } from "../../engine/reply.js";

/** In the order that FUNCTION LIST shows them. The last is Upstash's. */
export const SCRIPT_FLAGS = [
  "no-writes",
  "allow-oom",
  "allow-stale",
  "no-cluster",
  "allow-cross-slot-keys",
  "allow-key-locking",
] as const;

export type ScriptFlag = (typeof SCRIPT_FLAGS)[number];

const VALID_NAME = /^\w+$/;

export const INVALID_NAME =
  "ERR Library names can only contain letters, numbers, or underscores(_) and must be at least one character long";

export function isValidName(name: string): boolean {
  return VALID_NAME.test(name);
}

export function flagNamed(name: string): ScriptFlag | undefined {
  return SCRIPT_FLAGS.find((flag) => flag === name);
}

/** The Lua of a source. The header's line break stays, so that line numbers hold. */
export function withoutHeader(source: Bytes): string {
  return source.startsWith("#!") ? source.slice(source.indexOf("\n")) : source;
}

/** The flags of a script, or undefined for one without a header, to which older rules apply. */
export function readScriptHeader(source: Bytes): Set<ScriptFlag> | undefined {
  if (!source.startsWith("#!")) return undefined;
  if (!source.includes("\n")) throw new ReplyError("ERR Invalid script shebang");
  const [engine, ...options] = headerWords(source, "ERR Invalid engine in script shebang");
  if (engine !== "#!lua") throw new ReplyError(`ERR Unexpected engine in script shebang: ${engine}`);
  const flags = new Set<ScriptFlag>();
  for (const option of options) {
    if (!option.startsWith("flags=")) throw new ReplyError(`ERR Unknown lua shebang option: ${option}`);
    const names = option.slice("flags=".length);
    for (const name of names === "" ? [] : names.split(",")) {
      const flag = flagNamed(name);
      if (flag === undefined) throw new ReplyError(`ERR Unexpected flag in script shebang: ${name}`);
      flags.add(flag);
    }
  }
  return flags;
}

/** The name of a library. */
export function readLibraryHeader(source: Bytes): Bytes {
  if (!source.startsWith("#!")) throw new ReplyError("ERR Missing library metadata");
  const [engine, ...options] = headerWords(source, "ERR Invalid library metadata");
  let name: string | undefined;
  for (const option of options) {
    if (!option.toLowerCase().startsWith("name="))
      throw new ReplyError(`ERR Invalid metadata value given: ${option}`);
    if (name !== undefined)
      throw new ReplyError("ERR Invalid metadata value, name argument was given multiple times");
    name = option.slice("name=".length);
  }
  if (name === undefined) throw new ReplyError("ERR Library name was not given");
  if (!isValidName(name)) throw new ReplyError(INVALID_NAME);
  if (engine.toLowerCase() !== "#!lua") throw new ReplyError(`ERR Engine '${engine.slice(2)}' not found`);
  return detach(asBytes(name));
}

/** A word may end in a quoted part, as in `name="a"`. */
function headerWords(source: Bytes, malformed: string): string[] {
  const end = source.indexOf("\n");
  const words = source
    .slice(0, end)
    .split(/[ \t-\r]+/)
    .filter((word) => word !== "")
    .map((word) => word.replace(/^([^"']*)(["'])(.*)\2$/, "$1$3"));
  if (end < 0 || words.some((word) => /["']/.test(word))) throw new ReplyError(malformed);
  return words;
}
