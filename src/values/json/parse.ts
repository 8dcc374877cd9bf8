import { asBytes, type Bytes, detach } from "../../base/bytes.js";
import { Members } from "./members.js";
import { Scanner } from "./scanner.js";
import { unquote } from "./strings.js";
import {
  ARRAY_BYTES,
  checkDepth,
  checkSize,
  type Json,
  type JsonObject,
  measure,
  measureName,
  OBJECT_BYTES,
  VALUE_BYTES,
} from "./value.js";

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const FIRST_PRINTABLE = 0x20;

const BYTES_PER_ROOM_CHECK = 256 * 1024;

/** A tree takes at most this many times its text, which a list of empty objects nearly does. */
export const MAX_TREE_EXPANSION = 64;

/** A value, with what the limits need to know before it goes into a document. */
export interface Parsed {
  readonly value: Json;
  /** How deep its containers nest; 0 for a scalar. */
  readonly height: number;
  readonly bytes: number;
}

/** Throws if memory cannot take a value of this size. */
interface Memory {
  checkRoom(bytes: number): void;
}

/** Reads RFC 8259 JSON. Of members with one name, the last value wins, in the place of the first. */
export function parseJson(text: Bytes, memory?: Memory): Parsed {
  return new JsonParser(text, memory).document();
}

export class JsonParser extends Scanner {
  private height = 0;

  /** Counted while reading, to refuse an oversized value before it is built. */
  private bytes = 0;
  private checkedBytes = 0;

  constructor(
    text: Bytes,
    private readonly memory: Memory | undefined,
  ) {
    super(text, "JSON");
  }

  document(): Parsed {
    const value = this.value(0);
    this.demandEnd();
    return { value, height: this.height, bytes: this.bytes };
  }

  protected demandEnd(): void {
    this.skipSpace();
    if (!this.atEnd) throw this.expected("the end");
  }

  private value(depth: number): Json {
    this.skipSpace();
    if (this.take("{")) return this.object(depth + 1);
    if (this.take("[")) return this.array(depth + 1);
    const value = this.take('"') ? this.string() : this.scalar();
    this.count(measure(value));
    return value;
  }

  private object(depth: number): JsonObject {
    this.enter(depth, OBJECT_BYTES);
    const object: JsonObject = new Members();
    if (this.takeAfterSpace("}")) return object;
    do {
      const name = this.memberName();
      const earlier = object.get(name);
      this.count(earlier === undefined ? measureName(name) : -measure(earlier));
      object.set(name, this.value(depth));
    } while (this.takeAfterSpace(","));
    this.demand("}");
    return object.trim();
  }

  protected memberName(): Bytes {
    if (!this.takeAfterSpace('"')) throw this.expected("a member name in double quotes");
    const name = this.string();
    this.demand(":");
    return name;
  }

  private array(depth: number): Json[] {
    this.enter(depth, ARRAY_BYTES);
    const array: Json[] = [];
    if (this.takeAfterSpace("]")) return array;
    do array.push(this.value(depth));
    while (this.takeAfterSpace(","));
    this.demand("]");
    // A pushed-to array has room for 17 items at least; its copy has none to spare.
    return array.slice();
  }

  /** Reads on from just after the opening quote. */
  protected string(): Bytes {
    const { text, position: start } = this;
    let escaped = false;
    let end = start;
    for (; end < text.length; end++) {
      const code = text.charCodeAt(end);
      if (code === QUOTE || code < FIRST_PRINTABLE) break;
      if (code === BACKSLASH) {
        escaped = true;
        end++;
      }
    }
    this.position = Math.min(end, text.length);
    if (!this.take('"')) throw this.expected("a closing quote");
    if (!escaped) return detach(asBytes(text.slice(start, end)));
    const content = unquote(asBytes(text.slice(start - 1, end + 1)));
    if (content !== undefined) return content;
    this.position = start;
    throw this.expected("valid escapes in the string");
  }

  private enter(depth: number, containerBytes: number): void {
    checkDepth(depth);
    this.height = Math.max(this.height, depth);
    this.count(VALUE_BYTES + containerBytes);
  }

  private count(bytes: number): void {
    this.bytes += bytes;
    checkSize(this.bytes);
    if (this.bytes < this.checkedBytes + BYTES_PER_ROOM_CHECK) return;
    this.checkedBytes = this.bytes;
    this.memory?.checkRoom(this.bytes);
  }
}
