/**
 * Any command may change any key, so a file of commands says what a key holds only at its end. To copy one
 * that memory cannot hold, its steps are sorted by key into partitions that can each be run alone.
 *
 * A command with several keys ties them together. All such keys share partition 0, which also gets whatever
 * has no key. A bitmap of their hashes remembers them in fixed room; a key that it mistakes for one merely
 * joins them.
 */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { COMMANDS } from "../../commands/index.js";
import type { Args } from "../../engine/command.js";
import { KEYSPACE_COUNT } from "../../engine/engine.js";
import { decodeRdbPayload, encodeRdbPayload } from "../../rdb/payload.js";
import type { Memory } from "../../rdb/reader.js";
import { type Chunk, ChunkReader } from "../../values/container.js";
import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import { hashOf } from "../../values/tables/hash-index.js";
import { command } from "../clients/client.js";
import { Bins } from "./bins.js";
import type { CommandStep, Step } from "./data-files.js";

const BITMAP_BITS = 2 ** 26;

/** These may touch keys that they do not name, or undo what other partitions have run. */
const INSEPARABLE = /^(?:eval|evalsha|fcall|sort|discard|watch|ft\.drop\w*)$/;

const FOR_EVERY_PARTITION = new Set(["flushall", "flushdb", "swapdb"]);

/** Commands that do the same to each of their keys, by how many words a key takes. */
const WORDS_PER_KEY = new Map([
  ["del", 1],
  ["unlink", 1],
  ["mset", 2],
]);

/** Learns which keys belong together, from a first reading of the file. */
export class Ties {
  isSeparable = true;
  private readonly bitmap = new Uint8Array(BITMAP_BITS / 8);

  add(args: Args): void {
    const found = COMMANDS.find(args);
    if (found === undefined || !found.accepts(args.length) || WORDS_PER_KEY.has(found.name)) return;
    if (INSEPARABLE.test(found.name)) this.isSeparable = false;
    const keys = found.keysIn(args);
    // An index's aliases are no keys, and must find it.
    if (keys.length < 2 && found.group !== "search") return;
    for (const bit of keys.map(bitOf)) this.bitmap[bit >> 3] |= 1 << (bit & 7);
  }

  partitionOf(key: Bytes, count: number): number {
    const bit = bitOf(key);
    return this.bitmap[bit >> 3] & (1 << (bit & 7)) ? 0 : bit % count;
  }
}

function bitOf(key: Bytes): number {
  return hashOf(key) & (BITMAP_BITS - 1);
}

export class Partitions {
  private readonly bins: Bins;
  /** The keyspace that the file has selected, and the one that each partition has. */
  private keyspace = 0;
  private readonly selected: number[];

  constructor(
    readonly count: number,
    private readonly ties: Ties,
  ) {
    this.bins = new Bins(count);
    this.selected = new Array(count).fill(0);
  }

  add(step: Step): void {
    if (step.kind === "command") this.addCommand(step);
    else this.bins.add(step.kind === "key" ? this.ties.partitionOf(step.key, this.count) : 0, toRow(step));
  }

  *steps(partition: number, memory: Memory): Iterable<Step> {
    for (const row of this.bins.rows(partition)) yield fromRow(row, memory);
  }

  close(): void {
    this.bins.close();
  }

  /** What is wrong goes to partition 0 as it is, and fails there. */
  private addCommand(step: CommandStep): void {
    const { args } = step;
    const found = COMMANDS.find(args);
    const width = WORDS_PER_KEY.get(found?.name ?? "");
    if (found === undefined || !found.accepts(args.length) || found.isInternal) {
      this.send(0, step);
    } else if (
      found.name === "select" &&
      /^(?:0|[1-9]\d?)$/.test(args[1]) &&
      Number(args[1]) < KEYSPACE_COUNT
    ) {
      this.keyspace = Number(args[1]);
    } else if (FOR_EVERY_PARTITION.has(found.name)) {
      for (let partition = 0; partition < this.count; partition++) this.send(partition, step);
    } else if (width !== undefined && (args.length - 1) % width === 0) {
      for (let at = 1; at < args.length; at += width)
        this.sendByKey(args[at], { ...step, args: [args[0], ...args.slice(at, at + width)] });
    } else {
      this.sendByKey(found.keysIn(args)[0], step);
    }
  }

  private sendByKey(key: Bytes | undefined, step: CommandStep): void {
    this.send(key === undefined ? 0 : this.ties.partitionOf(key, this.count), step);
  }

  private send(partition: number, step: CommandStep): void {
    if (this.selected[partition] !== this.keyspace)
      this.bins.add(partition, toRow({ ...step, args: command("SELECT", this.keyspace) }));
    this.selected[partition] = this.keyspace;
    this.bins.add(partition, toRow(step));
  }
}

function toRow(step: Step): Chunk {
  const kind = asBytes(step.kind);
  switch (step.kind) {
    case "command":
      return [kind, step.line, asBytes(step.file), Number(step.isLogged), ...step.args];
    case "key": {
      const deadline = step.deadline === NO_DEADLINE ? null : step.deadline;
      return [kind, step.keyspace, step.key, deadline, encodeRdbPayload(step.value)];
    }
    case "unreadable":
      return [kind, step.keyspace, step.key, asBytes(step.reason)];
    default:
      return [kind, step.kind === "library" ? step.source : asBytes(step.name)];
  }
}

function fromRow(row: Chunk, memory: Memory): Step {
  const reader = new ChunkReader(row);
  const kind = reader.bytes() as Step["kind"];
  switch (kind) {
    case "command": {
      const [line, file, isLogged] = [reader.count(), reader.bytes(), reader.count() === 1];
      return { kind, line, file, isLogged, args: row.slice(4) as Bytes[] };
    }
    case "key": {
      const [keyspace, key, deadline] = [reader.count(), reader.bytes(), reader.deadline()];
      return { kind, keyspace, key, deadline, value: decodeRdbPayload(reader.bytes(), memory) };
    }
    case "unreadable":
      return { kind, keyspace: reader.count(), key: reader.bytes(), reason: reader.bytes() };
    case "library":
      return { kind, source: reader.bytes() };
    default:
      return { kind, name: reader.bytes() };
  }
}
