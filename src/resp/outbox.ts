import { OutputBuffer, OutputOverflow } from "../base/output-buffer.js";
import { replyTooLarge } from "../engine/errors.js";
import type { Journal } from "../engine/journal.js";
import type { Reply, ReplyError } from "../engine/reply.js";
import { RESP2, type ReplyEncoder } from "./encoder.js";

/** A client's encoded replies that have yet to leave. */
export class Outbox {
  output = new OutputBuffer();

  /** The start and end of each reply that acknowledges a write which is not in the log yet. */
  private unconfirmed: number[] = [];

  add(reply: Reply, encode: ReplyEncoder, maxReplyBytes: number, acknowledgesWrite: boolean): void {
    const output = this.output;
    const start = output.length;
    if (!encodesWithin(maxReplyBytes, output, reply, encode)) {
      output.length = start;
      encode(output, replyTooLarge(maxReplyBytes));
    }
    if (acknowledgesWrite) this.unconfirmed.push(start, output.length);
  }

  /** Call once the log has been flushed. If that failed, each acknowledgement becomes the error. */
  confirm(journal: Journal | undefined, encode: ReplyEncoder = RESP2): void {
    if (this.unconfirmed.length === 0) return;
    if (journal?.failure !== undefined) this.retract(journal.failure, encode);
    this.unconfirmed = [];
  }

  private retract(failure: ReplyError, encode: ReplyEncoder): void {
    const { buffer, length } = this.output;
    const mended = new OutputBuffer();
    const keep = (start: number, end: number): void => {
      mended.length += buffer.copy(mended.reserve(end - start), mended.length, start, end);
    };
    let kept = 0;
    for (let index = 0; index < this.unconfirmed.length; index += 2) {
      keep(kept, this.unconfirmed[index]);
      encode(mended, failure);
      kept = this.unconfirmed[index + 1];
    }
    keep(kept, length);
    this.output = mended;
  }
}

function encodesWithin(maxBytes: number, output: OutputBuffer, reply: Reply, encode: ReplyEncoder): boolean {
  output.maxBytes = output.length + maxBytes;
  try {
    encode(output, reply);
    return output.length <= output.maxBytes;
  } catch (thrown) {
    if (thrown instanceof OutputOverflow) return false;
    throw thrown;
  } finally {
    output.maxBytes = Number.POSITIVE_INFINITY;
  }
}
