/**
 * The sparse encoding: runs of equal registers, in three codes.
 *
 *     00llllll            1 to 64 zeros
 *     01llllll llllllll   1 to 16,384 zeros
 *     1vvvvvll            1 to 4 registers of a value from 1 to 32
 *
 * The same registers can be written in several ways. Runs are split and joined only around a change,
 * which gives the bytes that Redis has after the same commands.
 */
import type { MutableString } from "../string/mutable-string.js";
import { CorruptSketch, HEADER_BYTES, REGISTERS } from "./layout.js";

const VALUE_CODE = 0x80;
const LONG_ZEROS_CODE = 0x40;

const MAX_SHORT_ZEROS = 64;
const MAX_VALUE_RUN = 4;
const MAX_VALUE = 32;

/** The default of Redis's `hll-sparse-max-bytes`. It is fixed, because replaying a log must give the same bytes. */
const MAX_SPARSE_BYTES = 3000;

/** A change leaves up to three runs, between two old ones. */
const JOIN_STEPS = 5;

/** The bytes of a run; none if it is empty. */
export function encodeRun(value: number, length: number): number[] {
  if (length === 0) return [];
  if (value > 0) return [VALUE_CODE | ((value - 1) << 2) | (length - 1)];
  return length <= MAX_SHORT_ZEROS
    ? [length - 1]
    : [LONG_ZEROS_CODE | ((length - 1) >> 8), (length - 1) & 0xff];
}

/** Visits every run. That they add up is known only at the end. */
export function forEachRun(
  bytes: Buffer,
  visit: (value: number, first: number, length: number) => void,
): void {
  let first = 0;
  let at = HEADER_BYTES;
  for (; at < bytes.length && first < REGISTERS; at += sizeOf(bytes[at])) {
    const length = lengthAt(bytes, at);
    visit(valueIn(bytes[at]), first, length);
    first += length;
  }
  if (first !== REGISTERS || at !== bytes.length) throw new CorruptSketch();
}

/** The runs as PFDEBUG DECODE lists them. */
export function describeRuns(bytes: Buffer): string {
  const runs: string[] = [];
  forEachRun(bytes, (value, _first, length) => {
    runs.push(value > 0 ? `v:${value},${length}` : `${length > MAX_SHORT_ZEROS ? "Z" : "z"}:${length}`);
  });
  return runs.join(" ");
}

/** Raises a register to a value. Returns whether it rose, or undefined if that needs the dense encoding. */
export function raiseSparse(sketch: MutableString, register: number, value: number): boolean | undefined {
  if (value > MAX_VALUE) return undefined;
  const { buffer, length: end } = sketch;
  let previous = HEADER_BYTES;
  let at = HEADER_BYTES;
  let first = 0;
  for (; at < end; at += sizeOf(buffer[at])) {
    const next = first + lengthAt(buffer, at);
    if (next > register) break;
    first = next;
    previous = at;
  }
  const size = sizeOf(buffer[at]);
  if (at + size > end) throw new CorruptSketch();
  const old = valueIn(buffer[at]);
  if (old >= value) return false;
  const after = first + lengthAt(buffer, at) - register - 1;
  const runs = encodeRun(old, register - first).concat(encodeRun(value, 1), encodeRun(old, after));
  if (runs.length > size && end + runs.length - size > MAX_SPARSE_BYTES) return undefined;
  sketch.replace(at, at + size, runs);
  joinRuns(sketch, previous);
  return true;
}

function joinRuns(sketch: MutableString, from: number): void {
  const buffer = sketch.buffer;
  for (let at = from, step = 0; step < JOIN_STEPS && at + 1 < sketch.length; step++) {
    const value = valueIn(buffer[at]);
    const length = lengthAt(buffer, at) + lengthAt(buffer, at + 1);
    if (value > 0 && value === valueIn(buffer[at + 1]) && length <= MAX_VALUE_RUN) {
      sketch.replace(at, at + 2, encodeRun(value, length));
    } else at += sizeOf(buffer[at]);
  }
}

function sizeOf(code: number): number {
  return code >= LONG_ZEROS_CODE && code < VALUE_CODE ? 2 : 1;
}

function valueIn(code: number): number {
  return code < VALUE_CODE ? 0 : ((code >> 2) & 0x1f) + 1;
}

function lengthAt(bytes: Buffer, at: number): number {
  const code = bytes[at];
  if (code >= VALUE_CODE) return (code & 3) + 1;
  return (code < LONG_ZEROS_CODE ? code : ((code & 0x3f) << 8) | bytes[at + 1]) + 1;
}
