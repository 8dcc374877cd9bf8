import type { Bytes } from "../../base/bytes.js";
import { command, Refused } from "../clients/client.js";
import type { KeyWriter } from "../key-writer.js";
import { type KeyInfo, PART_BYTES, type Source } from "../source.js";
import { CHANGED, copyArray, copyHash, copyList, copySet, copySortedSet } from "./collections.js";
import { copyJson } from "./json.js";
import { copySearchIndex } from "./search.js";
import { copyStream } from "./stream.js";
import { copyVectors } from "./vector.js";

type Copier = (source: Source, info: KeyInfo, out: KeyWriter) => Promise<void>;

/** By what TYPE answers. */
const COPIERS: Record<string, Copier> = {
  list: copyList,
  set: copySet,
  zset: copySortedSet,
  hash: copyHash,
  stream: copyStream,
  json: copyJson,
  "ReJSON-RL": copyJson,
  array: copyArray,
  vector: copyVectors,
};

/** Returns false for a key that vanished before it could be read. */
export async function copyValue(source: Source, info: KeyInfo, out: KeyWriter): Promise<boolean> {
  const { key, type, deadline } = info;
  if (type === "string") return copyString(source, info, out);
  if (type === "search") return copySearchIndex(source, info, out);
  if (!Object.hasOwn(COPIERS, type))
    throw new Refused(`no commands are known that read a ${JSON.stringify(type)}`);
  try {
    await COPIERS[type](source, info, out);
  } catch (error) {
    if (error instanceof Refused && (await source.read("EXISTS", key)) === 0) return false;
    throw error;
  }
  // The pages of a key that was deleted simply end, which would pass for a whole value.
  if ((await source.read("EXISTS", key)) === 0) return false;
  return out.finish(deadline);
}

async function copyString(source: Source, { key, deadline }: KeyInfo, out: KeyWriter): Promise<boolean> {
  const readPart = (start: number): Promise<Bytes> =>
    source.read("GETRANGE", key, start, start + PART_BYTES - 1);
  // Only GET tells an empty string from a missing one.
  let part = (await readPart(0)) || (await source.read<Bytes | null>("GET", key));
  if (part === null) return false;
  if (part.length < PART_BYTES) {
    await out.set(part, deadline);
    return true;
  }
  const length = await source.read("STRLEN", key);
  let copied = 0;
  for (; part !== ""; part = await readPart(copied)) {
    await out.write([command("APPEND", out.name, part)]);
    copied += part.length;
  }
  if (copied !== length) throw new Refused(CHANGED);
  return out.finish(deadline);
}
