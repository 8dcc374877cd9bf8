import type { Buffer } from "node:buffer";
import type { Exact } from "../base/exact.js";
import { MAX_INT64 } from "../base/exact.js";
import { OutputBuffer } from "../base/output-buffer.js";
import { LENGTH } from "./format.js";

/** The counterpart of `RdbReader`. Nothing is compressed: Redis reads plain strings as well, and faster. */
export class RdbWriter {
  readonly output = new OutputBuffer();

  byte(byte: number): void {
    this.output.byte(byte);
  }

  raw(bytes: Uint8Array): void {
    const { output } = this;
    output.reserve(bytes.length).set(bytes, output.length);
    output.length += bytes.length;
  }

  double(value: number): void {
    const { output } = this;
    output.length = output.reserve(8).writeDoubleLE(value, output.length);
  }

  /** The latest deadline is a double that has been rounded up to 2^63. */
  time(milliseconds: number): void {
    const { output } = this;
    const time = BigInt(milliseconds);
    output.length = output.reserve(8).writeBigInt64LE(time > MAX_INT64 ? MAX_INT64 : time, output.length);
  }

  length(length: Exact): void {
    const { output } = this;
    if (length < 2 ** 6) {
      output.byte(Number(length));
    } else if (length < 2 ** 14) {
      output.length = output.reserve(2).writeUInt16BE((LENGTH.bits14 << 8) | Number(length), output.length);
    } else if (length < 2 ** 32) {
      output.byte(LENGTH.bits32);
      output.length = output.reserve(4).writeUInt32BE(Number(length), output.length);
    } else {
      output.byte(LENGTH.bits64);
      output.length = output.reserve(8).writeBigUInt64BE(BigInt(length), output.length);
    }
  }

  /** A one-byte string. */
  string(text: string): void {
    this.length(text.length);
    this.output.string(text);
  }

  blob(bytes: Uint8Array): void {
    this.length(bytes.length);
    this.raw(bytes);
  }

  /** Hands over what has been written, and starts afresh. */
  take(): Buffer {
    const bytes = this.output.view();
    this.output.abandon();
    return bytes;
  }
}
