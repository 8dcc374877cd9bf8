/** What Redis's DUMP and FUNCTION DUMP give: records without a file, then a version and a checksum. */

import { type Bytes, fromBuffer, toBuffer } from "../base/bytes.js";
import { InputBuffer } from "../base/input-buffer.js";
import { OutputOverflow } from "../base/output-buffer.js";
import { Refusal } from "../base/refusal.js";
import type { Value } from "../engine/data/key-table.js";
import { BAD_PAYLOAD } from "../engine/errors.js";
import { MAX_STRING_BYTES } from "../engine/limits/settings.js";
import { ReplyError } from "../engine/reply.js";
import { STRING_OVERHEAD } from "../values/container.js";
import { Crc64 } from "./crc64.js";
import { CHECKSUM_BYTES, Damaged, isKnownVersion, OPCODE, Unreadable, USUAL_VERSION } from "./format.js";
import { readValue } from "./read-value.js";
import { type Memory, RdbReader } from "./reader.js";
import { rdbTypeOf, versionFor, writeValue } from "./write-value.js";
import { RdbWriter } from "./writer.js";

const FOOTER_BYTES = 2 + CHECKSUM_BYTES;

/** U+FFFD, which a UTF-8 decoder puts in place of binary data. */
const REPLACEMENT_CHARACTER = "\xef\xbf\xbd";

export function encodeRdbPayload(value: Value): Bytes {
  const writer = new RdbWriter();
  const type = rdbTypeOf(value);
  writer.output.maxBytes = MAX_STRING_BYTES;
  try {
    writer.byte(type);
    for (const _pause of writeValue(writer, value));
    return seal(writer, versionFor(type));
  } catch (thrown) {
    if (!(thrown instanceof OutputOverflow || thrown instanceof Refusal)) throw thrown;
    throw new ReplyError("ERR value is too large to DUMP");
  }
}

export function decodeRdbPayload(payload: Bytes, memory: Memory): Value {
  const [reader, version] = unseal(payload, memory);
  if (!isKnownVersion(version))
    throw new ReplyError(`${BAD_PAYLOAD.text}: it has RDB version ${version}, which Stashling does not read`);
  try {
    const value = readValue(reader, reader.byte(), version);
    if (value === undefined) throw new Damaged("an empty collection");
    if (reader.input.has(1)) throw new Damaged("more bytes after the value");
    return value;
  } catch (error) {
    if (error instanceof Damaged) throw new ReplyError(`ERR Bad data format: found ${error.message}`);
    throw error instanceof Unreadable ? new ReplyError(`ERR Bad data format: ${error.message}`) : error;
  }
}

export function encodeLibraries(sources: Iterable<Bytes>): Bytes {
  const writer = new RdbWriter();
  for (const source of sources) {
    writer.byte(OPCODE.library);
    writer.string(source);
  }
  return seal(writer, USUAL_VERSION);
}

/** Any version passes, because later ones store libraries the same way. */
export function decodeLibraries(payload: Bytes, memory: Memory): Bytes[] {
  const [reader] = unseal(payload, memory);
  const sources: Bytes[] = [];
  try {
    for (let bytes = 0; reader.input.has(1); memory.checkRoom(bytes)) {
      if (reader.byte() !== OPCODE.library) throw new ReplyError("ERR given type is not a function");
      sources.push(reader.string());
      bytes += STRING_OVERHEAD + sources[sources.length - 1].length;
    }
  } catch (error) {
    throw error instanceof Damaged ? new ReplyError("ERR can not read data") : error;
  }
  return sources;
}

function seal(writer: RdbWriter, version: number): Bytes {
  writer.byte(version);
  writer.byte(0);
  writer.raw(new Crc64().update(writer.output.view()).digest());
  return fromBuffer(writer.output.view());
}

function unseal(payload: Bytes, memory: Memory): [reader: RdbReader, version: number] {
  const bytes = toBuffer(payload);
  const checksum = new Crc64().update(bytes.subarray(0, -CHECKSUM_BYTES)).digest();
  if (bytes.length < FOOTER_BYTES || !checksum.equals(bytes.subarray(-CHECKSUM_BYTES))) {
    if (!payload.includes(REPLACEMENT_CHARACTER)) throw BAD_PAYLOAD;
    throw new ReplyError(
      `${BAD_PAYLOAD.text}: it is binary and has been read as text; ask the client for bytes, as with dumpBuffer`,
    );
  }
  const body = new InputBuffer(bytes.subarray(0, -FOOTER_BYTES));
  return [new RdbReader(body, memory), bytes.readUInt16LE(bytes.length - FOOTER_BYTES)];
}
