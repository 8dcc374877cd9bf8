import { Buffer } from "node:buffer";
import { Damaged } from "./format.js";

/** LZF's best: a three-byte reference to 264 bytes. */
const MAX_RATIO = 88;

/** A control byte below 32 opens a literal run. Any other repeats earlier output. */
export function expandLzf(input: Buffer, length: number): Buffer {
  if (length > input.length * MAX_RATIO) throw badCompression();
  const output = Buffer.allocUnsafe(length);
  let written = 0;
  for (let at = 0; at < input.length; ) {
    const control = input[at++];
    const short = control >> 5;
    if (short === 0) {
      const end = at + control + 1;
      if (end > input.length || written + control >= length) throw badCompression();
      while (at < end) output[written++] = input[at++];
      continue;
    }
    if (at + (short === 7 ? 2 : 1) > input.length) throw badCompression();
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
