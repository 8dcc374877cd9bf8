/**
 * How a handler makes a list whose size depends on the data. It adds the items one by one, and never holds
 * them all. A small list is a plain array. A large one becomes a `Spool` if the client is across a wire. A
 * script or an embedding program needs the whole reply on the heap, so there it is refused if it would not fit.
 */
import { heapStepBytes, MIN_CHECKED_BYTES } from "./limits/heap-room.js";
import { type Items, isArrayReply, type Reply } from "./reply.js";
import type { Session } from "./session.js";
import { Spool } from "./spool.js";

/** A place in an array, with its share of the room that pushing reserves. */
const SLOT_BYTES = 16;
const OBJECT_BYTES = 64;
const STRING_HEADER_BYTES = 16;

/** So few items are safe to hold as an array. */
export const BATCH_LENGTH = 512;

/** Whether a session's replies become values on this heap, rather than bytes. */
export function keepsReplies({ origin }: Session): boolean {
  return origin === "script" || origin === "embedded";
}

export class ReplyList {
  length = 0;

  /** Set instead of a refusal, for a list that `isAssured`. */
  fillsHeap = false;

  private items: Reply[] = [];
  private spool: Spool | undefined = undefined;

  /** Estimates of the items' heap memory. Lua and the embedded API copy the structure, and share the text. */
  private structureBytes = 0;
  private textBytes = 0;
  private nextCheckBytes: number;

  /**
   * `add` may refuse the command, so a handler fills the list before it changes anything. One that cannot
   * must ask the heap guard for room first, and pass `isAssured`.
   */
  constructor(
    protected readonly session: Session,
    private readonly isAssured = false,
  ) {
    this.nextCheckBytes = Math.min(MIN_CHECKED_BYTES, session.engine.settings.maxReplyTreeBytes);
  }

  add(item: Reply): void {
    this.length++;
    if (this.spool !== undefined) {
      this.spool.add(item);
      return;
    }
    this.items.push(item);
    this.weigh(item);
    if (this.structureBytes + this.textBytes > this.nextCheckBytes) this.check();
  }

  finish(): Items {
    return this.spool?.close() ?? this.items;
  }

  private weigh(reply: Reply): void {
    this.structureBytes += SLOT_BYTES;
    if (typeof reply === "string") {
      this.structureBytes += this.session.bytesPerReplyString;
      this.textBytes += STRING_HEADER_BYTES + reply.length;
    }
    if (typeof reply !== "object" || reply === null) return;
    this.structureBytes += OBJECT_BYTES;
    if (isArrayReply(reply)) for (let index = 0; index < reply.length; index++) this.weigh(reply[index]);
    else if (reply.kind === "status" || reply.kind === "error" || reply.kind === "verbatim")
      this.weigh(reply.text);
    else if (reply.kind === "bignumber") this.weigh(reply.digits);
    else if (reply.kind === "spool") this.textBytes += reply.textBytes;
    else if ("items" in reply) this.weigh(reply.items);
  }

  private check(): void {
    const { session } = this;
    const heapBytes = this.structureBytes + this.textBytes;
    const { heapGuard, settings } = session.engine;
    const maxTreeBytes = Math.min(heapStepBytes(), settings.maxReplyTreeBytes);
    if (keepsReplies(session)) {
      const neededBytes = this.structureBytes + heapStepBytes();
      if (this.isAssured) this.fillsHeap ||= !heapGuard.hasRoom(neededBytes);
      else heapGuard.demand(neededBytes);
      this.nextCheckBytes = heapBytes + heapStepBytes();
    } else if (heapBytes <= maxTreeBytes) {
      this.nextCheckBytes = maxTreeBytes;
    } else {
      // Nobody reads the replies of the log's commands.
      this.spool = new Spool(session.origin === "log" ? -1 : settings.maxReplyBytes);
      for (const item of this.items) this.spool.add(item);
      this.items = [];
    }
  }
}

/** A list with an item for each of the source's, which should be lazy unless it exists anyway. */
export function listOf<T>(session: Session, source: Iterable<T>, toReply: (item: T) => Reply): Items {
  const list = new ReplyList(session);
  for (const item of source) list.add(toReply(item));
  return list.finish();
}

/** A list for `length` things that are read by position. `itemsIn` gives the items for a short run of them. */
export function listInBatches(
  session: Session,
  length: number,
  itemsIn: (start: number, end: number) => readonly Reply[],
): Items {
  if (length <= BATCH_LENGTH) return itemsIn(0, length);
  const list = new ReplyList(session);
  for (let start = 0; start < length; start += BATCH_LENGTH) {
    for (const item of itemsIn(start, Math.min(start + BATCH_LENGTH, length))) list.add(item);
  }
  return list.finish();
}
