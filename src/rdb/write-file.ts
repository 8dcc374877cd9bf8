import type { Buffer } from "node:buffer";
import type { Bytes } from "../base/bytes.js";
import type { Value } from "../engine/data/key-table.js";
import type { SnapshotEntry } from "../engine/data/snapshot.js";
import { NO_DEADLINE } from "../values/tables/deadline-heap.js";
import { Crc64 } from "./crc64.js";
import { LENGTH, OPCODE } from "./format.js";
import { rdbTypeOf, writeValue } from "./write-value.js";
import { RdbWriter } from "./writer.js";

/** A server makes one piece in each turn, so this bounds how long its other clients wait. */
const PIECE_BYTES = 128 * 1024;

/** Writes a file's records. Its output is taken away in pieces, so the checksum is the taker's to add. */
export class RdbFileWriter extends RdbWriter {
  private keyspace = 0;

  get hasPiece(): boolean {
    return this.output.length >= PIECE_BYTES;
  }

  header(version: number): void {
    this.output.string(`REDIS${`${version}`.padStart(4, "0")}`);
  }

  library(source: Bytes): void {
    this.byte(OPCODE.library);
    this.string(source);
  }

  select(keyspace: number): void {
    if (keyspace === this.keyspace) return;
    this.keyspace = keyspace;
    this.byte(OPCODE.keyspace);
    this.length(keyspace);
  }

  /** The key is written once the result has been run through. */
  key(key: Bytes, value: Value, deadline: number): Iterable<void> {
    if (deadline !== NO_DEADLINE) {
      this.byte(OPCODE.deadlineMs);
      this.time(deadline);
    }
    this.byte(rdbTypeOf(value));
    this.string(key);
    return writeValue(this, value);
  }

  /** Written over the start of a record of this size, it makes that a piece of metadata that readers ignore. */
  blank(bytes: number): void {
    this.byte(OPCODE.metadata);
    this.string("");
    if (bytes - 3 < LENGTH.bits14) {
      this.length(bytes - 3);
    } else {
      this.byte(LENGTH.bits32);
      this.output.length = this.output.reserve(4).writeUInt32BE(bytes - 7, this.output.length);
    }
  }

  end(): void {
    this.byte(OPCODE.end);
  }
}

/** A whole file, made piece by piece as it is asked for. */
export function* rdbPieces(
  version: number,
  libraries: Iterable<Bytes>,
  entries: Iterable<SnapshotEntry>,
): Iterable<Buffer> {
  const writer = new RdbFileWriter();
  const checksum = new Crc64();
  const take = (): Buffer => {
    checksum.update(writer.output.view());
    return writer.take();
  };
  writer.header(version);
  for (const source of libraries) writer.library(source);
  for (const { keyspace, key, value, deadline } of entries) {
    writer.select(keyspace);
    for (const _pause of writer.key(key, value, deadline)) if (writer.hasPiece) yield take();
    if (writer.hasPiece) yield take();
  }
  writer.end();
  yield take();
  yield checksum.digest();
}
