import { quoteBytes } from "../base/byte-text.js";
import { asBytes, type Bytes, fromBuffer } from "../base/bytes.js";
import type { InputBuffer } from "../base/input-buffer.js";
import type { Value } from "../engine/data/key-table.js";
import { NO_DEADLINE } from "../values/tables/deadline-heap.js";
import { Crc64 } from "./crc64.js";
import {
  CHECKSUM_BYTES,
  Damaged,
  FIELD_DEADLINES_VERSION,
  HEADER_BYTES,
  isKnownVersion,
  OPCODE,
  Unreadable,
  VALKEY_VERSION,
} from "./format.js";
import { skipModuleData } from "./modules.js";
import { readValue } from "./read-value.js";
import { type Memory, RdbReader } from "./reader.js";

const FIRST_VERSION_WITH_CHECKSUM = 5;
const MAX_SHOWN_KEY = 100;

export type RdbRecord =
  | { kind: "key"; keyspace: number; key: Bytes; value: Value; deadline: number }
  | { kind: "unreadable"; keyspace: number; key: Bytes; reason: string }
  | { kind: "library"; source: Bytes }
  /** What a module keeps beside the keys, such as the definitions of its indexes. */
  | { kind: "module"; name: string };

/**
 * Reads a file from its header to its checksum, holding one value at a time. Only the checksum proves the
 * records right, so a caller must be able to take back what it did with them.
 */
export function* readRdb(input: InputBuffer, memory: Memory): Iterable<RdbRecord> {
  const reader = new RdbReader(input, memory);
  const checksum = new Crc64();
  input.onPassed = (bytes) => checksum.update(bytes);
  let key: Bytes | undefined;
  try {
    const version = readVersion(reader);
    let keyspace = 0;
    let deadline = NO_DEADLINE;
    for (let type = reader.byte(); type !== OPCODE.end; type = reader.byte()) {
      if (type < OPCODE.slotInfo) {
        key = reader.string();
        const record = readKey(reader, type, version, keyspace, key, deadline);
        if (record !== undefined) yield record;
        key = undefined;
        deadline = NO_DEADLINE;
      } else if (type === OPCODE.deadlineMs) deadline = Math.max(0, reader.time());
      else if (type === OPCODE.deadlineSeconds) deadline = reader.raw(4).readUInt32LE() * 1000;
      else if (type === OPCODE.keyspace) keyspace = reader.count();
      else if (type === OPCODE.library) yield { kind: "library", source: reader.string() };
      else if (type === OPCODE.moduleData) yield { kind: "module", name: skipModuleData(reader) };
      else skipHint(reader, type);
    }
    input.pass();
    input.onPassed = undefined;
    if (version >= FIRST_VERSION_WITH_CHECKSUM) verify(reader, checksum);
  } catch (error) {
    if (!(error instanceof Damaged)) throw error;
    const place = key === undefined ? "" : `, in the key ${quoteBytes(asBytes(key.slice(0, MAX_SHOWN_KEY)))}`;
    throw new Error(`the RDB data is damaged: found ${error.message} near byte ${input.offset}${place}`);
  }
}

function readVersion(reader: RdbReader): number {
  const header = fromBuffer(reader.raw(HEADER_BYTES));
  const version = Number(/^(?:REDIS|VALKEY)(\d+)$/.exec(header)?.[1]);
  if (isKnownVersion(version) && header.startsWith("VALKEY") === (version === VALKEY_VERSION)) return version;
  throw new Error(
    `its RDB header is ${quoteBytes(header)}, and Stashling reads Redis's versions 1 to ${FIELD_DEADLINES_VERSION} and Valkey's ${VALKEY_VERSION}; start its own server on it, and copy from that URL`,
  );
}

function readKey(
  reader: RdbReader,
  type: number,
  version: number,
  keyspace: number,
  key: Bytes,
  deadline: number,
): RdbRecord | undefined {
  try {
    const value = readValue(reader, type, version);
    return value === undefined ? undefined : { kind: "key", keyspace, key, value, deadline };
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    return { kind: "unreadable", keyspace, key, reason: error.message };
  }
}

/** These records only help Redis to size its tables and to evict. */
function skipHint(reader: RdbReader, opcode: number): void {
  if (opcode === OPCODE.useCount) reader.byte();
  else if (opcode === OPCODE.idleTime) reader.length();
  else if (opcode === OPCODE.sizeHints) for (let left = 2; left > 0; left--) reader.length();
  else if (opcode === OPCODE.slotInfo) for (let left = 3; left > 0; left--) reader.length();
  else if (opcode === OPCODE.metadata) for (let left = 2; left > 0; left--) reader.blob();
  else throw new Damaged(`a record of the unknown kind ${opcode}`);
}

/** A server with `rdbchecksum no` stores zeros. */
function verify(reader: RdbReader, checksum: Crc64): void {
  const stored = reader.raw(CHECKSUM_BYTES);
  if (!stored.equals(checksum.digest()) && stored.some((byte) => byte !== 0))
    throw new Damaged("a checksum that does not match");
}
