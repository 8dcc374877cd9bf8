/** DUMP's text form, which every type has. It is ASCII, because REST clients carry it through JSON. */

import { asBytes, type Bytes, fromBuffer } from "../base/bytes.js";
import { typeOf, type Value } from "../engine/data/key-table.js";
import { BAD_PAYLOAD } from "../engine/errors.js";
import { NO_LIMITS } from "../engine/limits/session-limits.js";
import { MAX_STRING_BYTES } from "../engine/limits/settings.js";
import { ReplyError } from "../engine/reply.js";
import { BadChunk, type Chunk, ChunkReader } from "../values/container.js";
import { RecordIndex } from "../values/vector/record-index.js";
import { packAtoms, unpackUntrustedAtoms } from "./atoms.js";
import { checksum } from "./format.js";
import { beginValue, chunksOf, finishValue } from "./values.js";

/** Apart from the log's, so that earlier releases can still take our payloads. */
const PAYLOAD_VERSION = 1;
const NAME = "stashling.";
const PREFIX = `${NAME}${PAYLOAD_VERSION}.`;
const WORD_BYTES = 4;

/** What base64 can fit into the longest string. */
const MAX_BODY_BYTES = Math.floor((MAX_STRING_BYTES - PREFIX.length) / 4) * 3 - WORD_BYTES;

export function isTextPayload(payload: Bytes): boolean {
  return payload.startsWith(NAME);
}

export function encodePayload(value: Value): Bytes {
  const parts = [withLength([asBytes(typeOf(value))])];
  let bytes = parts[0].length;
  for (const chunk of chunksOf(value)) {
    const part = withLength(chunk);
    parts.push(part);
    bytes += part.length;
    if (bytes > MAX_BODY_BYTES) throw new ReplyError("ERR value is too large to DUMP");
  }
  const body = Buffer.concat(parts, bytes + WORD_BYTES);
  body.writeUInt32LE(checksum(body.subarray(0, bytes)), bytes);
  // Joined as strings, the two would be copied onto the heap.
  return fromBuffer(
    Buffer.concat([PREFIX, body.toString("base64url")].map((text) => Buffer.from(text, "latin1"))),
  );
}

export function decodePayload(payload: Bytes, limits = NO_LIMITS): Value {
  if (!payload.startsWith(PREFIX)) throw new ReplyError(BAD_PAYLOAD.text + explainVersion(payload));
  const body = Buffer.from(payload.slice(PREFIX.length), "base64url");
  const end = body.length - WORD_BYTES;
  if (end <= 0 || body.readUInt32LE(end) !== checksum(body.subarray(0, end))) throw BAD_PAYLOAD;
  try {
    const chunks = readChunks(body.subarray(0, end));
    const container = beginValue(new ChunkReader(chunks.next().value ?? []).bytes());
    if (container instanceof RecordIndex) throw new BadChunk("a value that no key can hold");
    for (const chunk of chunks) {
      container.load(chunk);
      limits.checkRoom(container.bytes);
    }
    return finishValue(container);
  } catch (error) {
    throw error instanceof BadChunk ? new ReplyError(`ERR Bad data format: found ${error.message}`) : error;
  }
}

function withLength(chunk: Chunk): Buffer {
  // Packing uses up its list, and a container may have handed out one that it still needs.
  const part = Buffer.from(packAtoms(chunk.slice(), WORD_BYTES));
  part.writeUInt32LE(part.length - WORD_BYTES);
  return part;
}

function* readChunks(body: Buffer): Generator<Chunk, undefined> {
  for (let position = 0; position < body.length; ) {
    const start = position + WORD_BYTES;
    position = start > body.length ? start : start + body.readUInt32LE(position);
    if (position > body.length) throw new BadChunk("a chunk that ends early");
    yield unpackUntrustedAtoms(body.subarray(start, position));
  }
}

function explainVersion(payload: Bytes): string {
  const version = /^stashling\.(\d{1,9})\./.exec(payload)?.[1];
  return version === undefined
    ? ""
    : `: it has version ${version}, and this Stashling reads ${PAYLOAD_VERSION}`;
}
