import { type Bytes, detach } from "../../base/bytes.js";
import type { WorkBudget } from "../../base/work-budget.js";
import { BadChunk, type Chunk, Container, inChunks } from "../container.js";
import { releaseRoom } from "../spare-room.js";
import { RowLoader, toRows } from "./chunks.js";
import { deepestFirst, keysByParent, type Match, type Place } from "./match.js";
import { Members } from "./members.js";
import { measureIndex, measureOverhead } from "./overhead.js";
import type { Parsed } from "./parse.js";
import type { Query } from "./query.js";
import {
  checkDepth,
  checkSize,
  copy,
  isArray,
  isObject,
  type Json,
  type JsonObject,
  measure,
  measureName,
} from "./value.js";

/** A query's budget grows by a step for every so many bytes of the document it reads. */
const BYTES_PER_GRANTED_STEP = 2;

/** Up to this size, the room that an object or array reserves as it grows outweighs its content. */
const MAX_TRIMMED_SIZE = 8;

/** This object and the root's holder. */
const DOCUMENT_BYTES = 120;

/**
 * A JSON document, held as a tree and changed in place. Every change goes through a method here,
 * which measures only what comes and goes. The methods that change it never fail: callers ask
 * `checkRoom` first.
 */
export class JsonDocument extends Container {
  /** Holds the root, so that it has a place like every other value. Growing it would reserve seventeen. */
  private readonly holder = new Array<Json>(1);
  private size = 0;
  private overhead = 0;
  private loader: RowLoader | undefined;

  get type(): string {
    return "json";
  }

  get encoding(): string {
    return "raw";
  }

  get isEmpty(): boolean {
    return this.holder[0] === undefined;
  }

  get bytes(): number {
    return DOCUMENT_BYTES + this.size + this.overhead;
  }

  override get cloneBytes(): number {
    return this.bytes;
  }

  get root(): Match {
    return { value: this.holder[0], parent: this.holder, key: 0, depth: 0 };
  }

  /** The root, for a query to start from. The query may now spend in proportion to this document. */
  open(query: Query): Match {
    query.budget.grant(this.size / BYTES_PER_GRANTED_STEP);
    return this.root;
  }

  /** Refuses to put a copy of `incoming` at each place if that could break a limit. */
  checkRoom(places: readonly Place[], incoming: Omit<Parsed, "value">, budget: WorkBudget): void {
    for (const { depth } of places) checkDepth(depth + incoming.height);
    checkSize(this.size + places.length * incoming.bytes);
    budget.spendOnBytes(Math.max(places.length - 1, 0) * incoming.bytes);
  }

  /**
   * Replaces the value at a place, or adds it as the last member or element; undefined takes an
   * added one out again. Returns what was there, so putting that back undoes the change.
   */
  put({ parent, key }: Place, value: Json | undefined): Json | undefined {
    if (isObject(parent)) return this.putMember(parent, key as Bytes, value);
    const old = parent.at(key as number);
    if (value === undefined) parent.pop();
    else parent[key as number] = value;
    if (parent === this.holder) this.size = this.overhead = 0;
    else this.count(old, -1);
    this.count(value, 1);
    return old;
  }

  /** Removes `count` elements from `start` on. */
  cut(array: Json[], start: number, count: number): void {
    for (const removed of array.splice(start, count)) this.count(removed, -1);
    releaseRoom(array, count);
  }

  /** Inserts before `start`. A short array is replaced with a copy, so places inside it are no longer valid. */
  insert({ parent, key, value: array }: Match<Json[]>, start: number, items: readonly Json[]): void {
    const tail = array.splice(start);
    for (const item of items) {
      array.push(item);
      this.count(item, 1);
    }
    for (const item of tail) array.push(item);
    if (array.length > MAX_TRIMMED_SIZE) return;
    if (isObject(parent)) parent.set(key as Bytes, array.slice());
    else parent[key as number] = array.slice();
  }

  /** Removes the values at different places. Each array closes its gaps once, however many it has. */
  remove(places: readonly Place[]): void {
    for (const [parent, keys] of keysByParent(deepestFirst(places))) {
      if (isObject(parent)) {
        for (const name of keys) this.putMember(parent, name as Bytes, undefined);
      } else if (keys.size === 1) {
        for (const index of keys) this.cut(parent, index as number, 1);
      } else {
        let kept = 0;
        for (const [index, item] of parent.entries()) {
          if (keys.has(index)) this.count(item, -1);
          else parent[kept++] = item;
        }
        parent.length = kept;
      }
    }
  }

  /** Applies an RFC 7386 patch, which stays untouched, to a place. A null removes a member. */
  merge(place: Place, patch: Json): void {
    const { parent, key } = place;
    if (!isObject(patch)) {
      this.put(place, patch === null && isObject(parent) ? undefined : copy(patch));
      return;
    }
    const target = isArray(parent) ? parent.at(key as number) : parent.get(key as Bytes);
    const object: JsonObject = isObject(target) ? target : new Members();
    if (object !== target) this.put(place, object);
    for (const [name, member] of patch.entries())
      this.merge({ parent: object, key: name, depth: place.depth + 1 }, member);
  }

  clone(): JsonDocument {
    const clone = new JsonDocument();
    clone.holder[0] = copy(this.holder[0]);
    clone.size = this.size;
    clone.overhead = this.overhead;
    return clone;
  }

  /**
   * One row for each value, a container before its children; a member's row starts with its name.
   * A string, an integer or a fraction is one atom. Anything else is a null atom and a tag: 0 null,
   * 1 false, 2 true, 3 a whole float and then its text, 4 an array and then its length, 5 an object
   * and then its size.
   */
  dump(): Iterable<Chunk> {
    return inChunks(toRows(this.holder[0]));
  }

  load(chunk: Chunk): void {
    this.loader ??= new RowLoader(this.holder);
    this.loader.load(chunk);
    this.size = this.loader.bytes;
  }

  override finishLoad(): void {
    if (!this.loader?.done) throw new BadChunk("a JSON document that ends early");
    this.loader = undefined;
    this.overhead = measureOverhead(this.holder[0]);
  }

  private putMember(object: JsonObject, name: Bytes, value: Json | undefined): Json | undefined {
    const old = object.get(name);
    const indexBytes = measureIndex(object);
    if (old !== undefined) this.size -= measureName(name);
    if (value === undefined) {
      object.delete(name);
    } else {
      object.set(old === undefined ? detach(name) : name, value);
      if (old === undefined && object.size <= MAX_TRIMMED_SIZE) object.trim();
      this.size += measureName(name);
    }
    this.overhead += measureIndex(object) - indexBytes;
    this.count(old, -1);
    this.count(value, 1);
    return old;
  }

  /** Adds a value that comes to the estimate, or subtracts one that goes. */
  private count(value: Json | undefined, sign: 1 | -1): void {
    if (value === undefined) return;
    this.size += sign * measure(value);
    this.overhead += sign * measureOverhead(value);
  }
}
