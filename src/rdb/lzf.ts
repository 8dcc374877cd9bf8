import { Buffer } from "node:buffer";
import { Damaged } from "./format.js";

/** LZF's best: a three-byte reference to 264 bytes. */
const MAX_RATIO = 88;

/** Most strings are short, and a buffer of their own would cost more than expanding them. */
const SHARED_OUTPUT = Buffer.allocUnsafe(16 * 1024);

/**
 * Returns a buffer that starts with the `length` bytes, and is valid until the next call. A control byte below
 * 32 opens a literal run. Any other repeats earlier output.
 */
export function expandLzf(input: Buffer, start: number, inputEnd: number, length: number): Buffer {
  if (length > (inputEnd - start) * MAX_RATIO) throw badCompression();
  const output = length <= SHARED_OUTPUT.length ? SHARED_OUTPUT : Buffer.allocUnsafe(length);
  let written = 0;
  for (let at = start; at < inputEnd; ) {
    const control = input[at++];
    const short = control >> 5;
    if (short === 0) {
      const end = at + control + 1;
      if (end > inputEnd || written + control >= length) throw badCompression();
      while (at < end) output[written++] = input[at++];
      continue;
    }
    if (at + (short === 7 ? 2 : 1) > inputEnd) throw badCompression();
    const end = written + short + 2 + (short === 7 ? input[at++] : 0);
    let from = written - (((control & 31) << 8) | input[at++]) - 1;
    if (from < 0 || end > length) throw badCompression();
    while (written < end) output[written++] = output[from++];
  }
  if (written !== length) throw badCompression();
  return output;
}

function badCompression(): Damaged {
  return new Damaged("a compressed string that does not expand to its length");
}
