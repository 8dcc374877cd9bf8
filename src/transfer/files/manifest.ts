/** Redis 7 keeps its append-only log as several files in a folder, and a manifest that lists them. */
import { readdirSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { asBytes, fromBuffer, toText } from "../../base/bytes.js";
import { toPlainUtf8 } from "../../http/body-encoding.js";
import { splitInline } from "../../resp/inline.js";

/** Redis writes a new one under a name that starts with `temp-`. */
const MANIFEST_NAME = /^(?!temp-).*\.manifest$/;
const MAX_MANIFEST_BYTES = 1024 * 1024;

/** The manifest that a path names, or that lies in the folder that it names. */
export function findManifest(path: string): string | undefined {
  if (!statSync(path).isDirectory()) return MANIFEST_NAME.test(basename(path)) ? path : undefined;
  const names = readdirSync(path).filter((name) => MANIFEST_NAME.test(name));
  if (names.length > 1) throw new Error(`${path} has several manifests; name one of them`);
  return names.length === 0 ? undefined : join(path, names[0]);
}

/** The base, and then the files that add to it. History, which the base has replaced, is left out. */
export function filesListedIn(manifest: string): string[] {
  const lists: Record<string, string[]> = { b: [], i: [], h: [] };
  for (const [at, line] of readLines(manifest).entries()) {
    if (/^\s*(?:#|$)/.test(line)) continue;
    const words = splitInline(asBytes(line))?.map(toText) ?? [];
    const after = (name: string): string =>
      words.find((_word, index) => index % 2 === 1 && words[index - 1].toLowerCase() === name) ?? "";
    const [name, type] = [after("file"), after("type")];
    // A name with a path in it could make us read any file.
    if (!/^[^/\\\0]+$/.test(name) || !Object.hasOwn(lists, type))
      throw new Error(`line ${at + 1} of its manifest is not of the form "file NAME seq 1 type b"`);
    lists[type].push(join(dirname(manifest), name));
  }
  const files = [...lists.b, ...lists.i];
  if (lists.b.length > 1) throw new Error("its manifest names more than one base file");
  if (new Set(files).size < files.length) throw new Error("its manifest names a file twice");
  if (files.length === 0) throw new Error("its manifest names no file");
  return files;
}

function readLines(manifest: string): string[] {
  if (statSync(manifest).size > MAX_MANIFEST_BYTES) throw new Error("its manifest is too large to be one");
  const content = readFileSync(manifest);
  try {
    return fromBuffer(toPlainUtf8(content)).split(/\r\n?|\n/);
  } catch {
    throw new Error("its manifest is not UTF-8 text");
  }
}
