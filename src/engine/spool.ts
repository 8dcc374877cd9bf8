/**
 * The items of a large reply, packed into pages outside the heap. As a tree of arrays and strings, a reply
 * takes many times the size of its data, and V8 aborts when that does not fit. A spool is written once, while
 * its command runs, so it shows the data as it was then. Reading it makes one item at a time.
 */

import { Buffer } from "node:buffer";
import { asBytes, type Bytes, EMPTY, fromBuffer } from "../base/bytes.js";
import { replyTooLarge } from "./errors.js";
import { collectIfCritical } from "./limits/heap-room.js";
import {
  BigNumber,
  Double,
  type Items,
  isArrayReply,
  MapReply,
  NIL_ARRAY,
  OK,
  Pairs,
  Push,
  type Reply,
  ReplyError,
  SetReply,
  Several,
  Status,
  type TaggedReply,
  Verbatim,
} from "./reply.js";

const PAGE_BYTES = 64 * 1024;

/** A tag and the longest operand, a double. No token crosses a page. */
const MAX_TOKEN_BYTES = 9;

/** Below this length, copying in JavaScript beats the cost of a call into Node. */
const SHORT_STRING = 48;

/** A token's first byte. The first four have an operand; the others are followed by the tokens of their parts. */
const Tag = {
  string: 0,
  array: 1,
  count: 2,
  number: 3,
  null: 4,
  true: 5,
  false: 6,
  bigint: 7,
  spool: 8,
  nilarray: 9,
  status: 10,
  error: 11,
  double: 12,
  bignumber: 13,
  verbatim: 14,
  map: 15,
  set: 16,
  pairs: 17,
  push: 18,
  several: 19,
} as const;

const AGGREGATES = [MapReply, SetReply, Pairs, Push, Several];

export class Spool implements Iterable<Reply> {
  readonly kind = "spool";
  length = 0;

  /** No more than the items take in any encoding. */
  textBytes = 0;

  private stored = 0;
  private readonly pages: Buffer[] = [];
  private readonly nested: Spool[] = [];
  private page = Buffer.allocUnsafe(0);
  private position = 0;

  /** Past `maxBytes` no edge would send the reply, so further items are not kept, and read as that error. */
  constructor(private readonly maxBytes: number) {}

  add(item: Reply): void {
    this.length++;
    if (this.textBytes > this.maxBytes) return;
    this.stored++;
    this.write(item);
  }

  /** Call after the last item. */
  close(): this {
    this.turnPage(0);
    return this;
  }

  *[Symbol.iterator](): Iterator<Reply> {
    const reader = new SpoolReader(this.pages, this.nested);
    for (let index = 0; index < this.stored; index++) yield reader.read();
    if (this.stored === this.length) return;
    const error = replyTooLarge(this.maxBytes);
    for (let index = this.stored; index < this.length; index++) yield error;
  }

  private write(reply: Reply): void {
    if (typeof reply === "string") {
      this.writeString(reply);
    } else if (typeof reply === "number") {
      this.writeNumber(reply);
    } else if (typeof reply === "bigint") {
      this.writeTag(Tag.bigint);
      this.writeString(`${reply}`);
    } else if (reply === null || typeof reply === "boolean") {
      this.writeTag(Tag[`${reply}`]);
    } else if (isArrayReply(reply)) {
      this.writeCounted(Tag.array, reply.length);
      for (let index = 0; index < reply.length; index++) this.write(reply[index]);
    } else {
      this.writeTagged(reply);
    }
  }

  private writeTagged(reply: TaggedReply): void {
    this.writeTag(Tag[reply.kind]);
    switch (reply.kind) {
      case "nilarray":
        break;
      case "spool":
        this.textBytes += reply.textBytes;
        this.nested.push(reply);
        break;
      case "status":
      case "error":
        this.writeString(reply.text);
        break;
      case "double":
        this.writeNumber(reply.value);
        break;
      case "bignumber":
        this.writeString(reply.digits);
        break;
      case "verbatim":
        this.writeString(reply.text);
        this.writeString(reply.format);
        break;
      default:
        this.write(reply.items);
    }
  }

  private writeString(text: string): void {
    const { length } = text;
    this.writeCounted(Tag.string, length);
    if (this.position + length > this.page.length) this.turnPage(Math.max(length, PAGE_BYTES));
    const { page, position } = this;
    if (length >= SHORT_STRING) page.write(text, position, "latin1");
    else for (let index = 0; index < length; index++) page[position + index] = text.charCodeAt(index);
    this.position += length;
    this.textBytes += length;
  }

  private writeNumber(value: number): void {
    if (Object.is(value >>> 0, value)) {
      this.writeCounted(Tag.count, value);
    } else {
      this.writeTag(Tag.number);
      this.position = this.page.writeDoubleLE(value, this.position);
    }
  }

  private writeCounted(tag: number, count: number): void {
    this.writeTag(tag);
    this.position = this.page.writeUInt32LE(count, this.position);
  }

  private writeTag(tag: number): void {
    if (this.position + MAX_TOKEN_BYTES > this.page.length) this.turnPage(PAGE_BYTES);
    this.page[this.position++] = tag;
    this.textBytes++;
  }

  private turnPage(nextBytes: number): void {
    if (this.pages.length > 0) collectIfCritical();
    if (this.position > 0) this.pages.push(this.page.subarray(0, this.position));
    this.page = Buffer.allocUnsafe(nextBytes);
    this.position = 0;
  }
}

class SpoolReader {
  private page: Buffer = Buffer.allocUnsafe(0);
  /** The page as one string. Cutting items from it is cheaper than decoding each. */
  private text = EMPTY;
  private position = 0;
  private nextPage = 0;
  private nextNested = 0;

  constructor(
    private readonly pages: readonly Buffer[],
    private readonly nested: readonly Spool[],
  ) {}

  read(): Reply {
    this.turnPageIfRead();
    const tag = this.page[this.position++];
    switch (tag) {
      case Tag.string:
        return this.readText(this.readCount());
      case Tag.array: {
        const items = new Array<Reply>(this.readCount());
        for (let index = 0; index < items.length; index++) items[index] = this.read();
        return items;
      }
      case Tag.count:
        return this.readCount();
      case Tag.number:
        this.position += 8;
        return this.page.readDoubleLE(this.position - 8);
      default:
        return this.readRare(tag);
    }
  }

  private readRare(tag: number): Reply {
    switch (tag) {
      case Tag.null:
        return null;
      case Tag.true:
      case Tag.false:
        return tag === Tag.true;
      case Tag.bigint:
        return BigInt(this.read() as Bytes);
      case Tag.spool:
        return this.nested[this.nextNested++];
      case Tag.nilarray:
        return NIL_ARRAY;
      case Tag.status: {
        const text = this.read() as Bytes;
        return text === OK.text ? OK : new Status(text);
      }
      case Tag.error:
        return new ReplyError(this.read() as Bytes);
      case Tag.double:
        return new Double(this.read() as number);
      case Tag.bignumber:
        return new BigNumber(this.read() as Bytes);
      case Tag.verbatim:
        return new Verbatim(this.read() as Bytes, this.read() as Bytes);
      default:
        return new AGGREGATES[tag - Tag.map](this.read() as Items & readonly Reply[]);
    }
  }

  private readCount(): number {
    this.position += 4;
    return this.page.readUInt32LE(this.position - 4);
  }

  private readText(length: number): Bytes {
    if (length === 0) return EMPTY;
    this.turnPageIfRead();
    this.position += length;
    return asBytes(this.text.slice(this.position - length, this.position));
  }

  private turnPageIfRead(): void {
    if (this.position < this.page.length) return;
    if (this.nextPage > 0) collectIfCritical();
    this.page = this.pages[this.nextPage++];
    this.text = fromBuffer(this.page);
    this.position = 0;
  }
}
