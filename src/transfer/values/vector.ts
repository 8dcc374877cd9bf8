/** A vector index. No command lists one, but a query finds all of a small one, and Stashling's DUMP any. */

import { type Bytes, toBuffer } from "../../base/bytes.js";
import type { Args } from "../../engine/command.js";
import { ReplyError } from "../../engine/reply.js";
import { encodeVector } from "../../search/vector/floats.js";
import { decodePayload } from "../../storage/payload.js";
import { MAX_TOP_K, VectorIndex } from "../../values/vector/vector-index.js";
import { ask, command, fieldsOf, printable, Refused, toArgs } from "../clients/client.js";
import type { KeyWriter } from "../key-writer.js";
import { accepted, type KeyInfo, PART_BYTES, type Source } from "../source.js";
import { CHANGED } from "./collections.js";

/** As text, with the framing around it. */
const BYTES_PER_NUMBER = 32;

/** A float32 in base64, with room for the IDs. */
const DUMP_BYTES_PER_NUMBER = 6;

type Values = ArrayLike<number | Bytes>;

interface Listing {
  readonly ids: readonly Bytes[];
  read(id: Bytes): Values | undefined | Promise<Values | null>;
}

export async function copyVectors(source: Source, { key }: KeyInfo, out: KeyWriter): Promise<void> {
  const info = await source.read("VECTOR.INFO", key);
  if (info === null) return;
  const settings = fieldsOf(info);
  const dimension = Number(settings.get("dimension"));
  const { ids, read } = await list(source, key, dimension);
  await out.write([
    command("VECTOR.CREATE", out.name, "DIM", dimension, "METRIC", `${settings.get("metric")}`),
  ]);
  const pageSize = Math.ceil(PART_BYTES / (dimension * BYTES_PER_NUMBER));
  for (let start = 0; start < ids.length; start += pageSize) {
    const page = ids.slice(start, start + pageSize);
    const vectors = await Promise.all(page.map(read));
    await out.write(vectors.flatMap((values, at) => (values ? [addition(out.name, page[at], values)] : [])));
  }
}

/** Base64 is exact, short, and text to REST. */
function addition(key: Bytes, id: Bytes, values: Values): Args {
  const floats = toBuffer(encodeVector(Float32Array.from(values, Number)));
  return command("VECTOR.ADD", key, id, "BASE64-FP32", floats.toString("base64"));
}

async function list(source: Source, key: Bytes, dimension: number): Promise<Listing> {
  let index = source.client.vectorIndex?.(key);
  if (index === undefined) {
    const [ids, count] = await query(source, key, dimension);
    if (ids.length === count)
      return { ids, read: (id) => source.read<Bytes[] | null>("VECTOR.GET", key, id) };
    index = await readDump(source, key, count * dimension);
  }
  return { ids: index.ids, read: index.get.bind(index) };
}

async function query(source: Source, key: Bytes, dimension: number): Promise<[ids: Bytes[], count: number]> {
  const ones = Array.from({ length: dimension }, () => 1);
  const search = toArgs(["VECTOR.QUERY", key, "TOPK", MAX_TOP_K, "VALUES", dimension, ...ones]);
  const [found, count] = (await source.client.send([search, command("VECTOR.COUNT", key)])).map(accepted);
  return [(found as Bytes[][]).map(([id]) => id), count as number];
}

async function readDump({ client }: Source, key: Bytes, numbers: number): Promise<VectorIndex> {
  if (numbers * DUMP_BYTES_PER_NUMBER > (client.maxAnswerBytes ?? Number.POSITIVE_INFINITY))
    throw unlisted("its DUMP is too large for REST");
  const payload = await ask(client, "DUMP", key);
  if (payload instanceof ReplyError) throw unlisted(`DUMP was refused (${printable(payload)})`);
  try {
    const value = typeof payload === "string" ? decodePayload(payload) : undefined;
    if (value instanceof VectorIndex) return value;
  } catch (thrown) {
    throw thrown instanceof ReplyError ? unlisted("its DUMP is not in this Stashling's format") : thrown;
  }
  throw new Refused(CHANGED);
}

function unlisted(reason: string): Refused {
  return new Refused(
    `a query does not list all its vectors, and ${reason}; from Stashling, try a redis:// URL or the data directory`,
  );
}
