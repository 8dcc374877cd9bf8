/** RESP2 from a client's side: commands out, replies in. */

import { fromBuffer } from "../../base/bytes.js";
import { OutputBuffer } from "../../base/output-buffer.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import { RESP2 } from "../../resp/encoder.js";
import type { Answer } from "./client.js";

const REPLY_TYPES = "+-:$*";

/** A command is written as a reply of bulk strings is. */
export function encode(values: readonly Reply[]): Buffer {
  const output = new OutputBuffer();
  for (const value of values) RESP2(output, value);
  return output.view();
}

/** Reads replies from a byte stream that may be cut anywhere. */
export class AnswerParser {
  private chunks: Buffer[] = [];
  private heldBytes = 0;
  /** Chunks are joined only once there are this many bytes, so that a large value is copied once. */
  private neededBytes = 0;
  private readonly openArrays: { items: Answer[]; length: number }[] = [];

  /** Adds the replies that the chunk completes. */
  feed(chunk: Buffer, answers: Answer[]): void {
    this.chunks.push(chunk);
    this.heldBytes += chunk.length;
    if (this.heldBytes < this.neededBytes) return;
    const buffer = this.chunks.length === 1 ? chunk : Buffer.concat(this.chunks);
    this.neededBytes = 0;
    const rest = buffer.subarray(this.parse(buffer, answers));
    this.chunks = rest.length > 0 ? [rest] : [];
    this.heldBytes = rest.length;
  }

  /** Returns how many bytes it used. */
  private parse(buffer: Buffer, answers: Answer[]): number {
    let position = 0;
    while (position < buffer.length) {
      const type = String.fromCharCode(buffer[position]);
      if (!REPLY_TYPES.includes(type))
        throw new Error(type === "H" ? "it is an HTTP port" : "it does not answer in Redis's protocol");
      const lineEnd = buffer.indexOf(0x0a, position);
      if (lineEnd < 0) break;
      const line = fromBuffer(buffer, position + 1, lineEnd - 1);
      const number = Number(line);
      let next = lineEnd + 1;
      if (type === "+") this.add(line, answers);
      else if (type === "-") this.add(new ReplyError(line), answers);
      else if (!Number.isInteger(number)) throw new Error("it sent a malformed reply");
      else if (type === ":") this.add(Number.isSafeInteger(number) ? number : BigInt(line), answers);
      else if (number < 0) this.add(null, answers);
      else if (type === "$") {
        next += number + 2;
        if (next > buffer.length) {
          this.neededBytes = next - position;
          break;
        }
        this.add(fromBuffer(buffer, lineEnd + 1, next - 2), answers);
      } else if (number === 0) this.add([], answers);
      else this.openArrays.push({ items: [], length: number });
      position = next;
    }
    return position;
  }

  private add(answer: Answer, answers: Answer[]): void {
    const array = this.openArrays.at(-1);
    if (array === undefined) answers.push(answer);
    else if (array.items.push(answer) === array.length) {
      this.openArrays.pop();
      this.add(array.items, answers);
    }
  }
}
