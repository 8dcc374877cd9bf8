import { type KeyTable, MIN_ENTRY_BYTES } from "../data/key-table.js";
import type { Keyspace } from "../data/keyspace.js";
import type { Engine } from "../engine.js";
import { OUT_OF_MEMORY } from "../errors.js";
import type { ReplyError } from "../reply.js";
import type { EvictionPolicy } from "./settings.js";
import { frequency, idleMs } from "./usage.js";

/** Evicts by the policy until the data fits the memory limit and the heap. Returns the error if it does not. */
export function makeRoom(engine: Engine): ReplyError | undefined {
  const { heapGuard } = engine;
  const { maxMemoryBytes, evictionPolicy } = engine.settings;
  // Tests set a limit of 1 to see OOM errors, and expect them of an empty database too.
  if (maxMemoryBytes > 0 && (!evictDownTo(engine, maxMemoryBytes) || maxMemoryBytes < MIN_ENTRY_BYTES))
    return OUT_OF_MEMORY;
  if (evictionPolicy !== "noeviction") heapGuard.relieve((bytes) => evictDownTo(engine, bytes));
  return heapGuard.isFull() ? heapGuard.refusal : undefined;
}

/** Returns whether the data is now within the size. */
function evictDownTo(engine: Engine, bytes: number): boolean {
  const policy = engine.settings.evictionPolicy;
  while (engine.dataBytes > bytes) if (policy === "noeviction" || !evictOne(engine, policy)) return false;
  return true;
}

function evictOne(engine: Engine, policy: EvictionPolicy): boolean {
  let victim: { keyspace: Keyspace; slot: number; score: number } | undefined;
  for (const keyspace of engine.keyspaces) {
    for (const slot of candidates(engine, keyspace.table, policy)) {
      const score = expendability(engine, keyspace.table, slot, policy);
      if (victim === undefined || score > victim.score) victim = { keyspace, slot, score };
    }
  }
  if (victim === undefined) return false;
  engine.stats.evictedKeys++;
  victim.keyspace.dropAt(victim.slot, "evicted");
  return true;
}

function candidates({ random, settings }: Engine, table: KeyTable, policy: EvictionPolicy): number[] {
  const sample = (size: number): number[] =>
    Array.from({ length: size === 0 ? 0 : settings.evictionSamples }, () => random.below(size));
  if (policy.startsWith("allkeys"))
    return sample(table.size === table.indexKeys?.size ? 0 : table.size).map((slot) =>
      pastIndexes(table, slot),
    );
  const { deadlines } = table;
  if (deadlines === undefined || deadlines.size === 0) return [];
  return (policy === "volatile-ttl" ? [0] : sample(deadlines.size)).map((position) =>
    deadlines.slotAt(position),
  );
}

/** A search index is no cached value: the application could not tell that it must make it again. */
function pastIndexes(table: KeyTable, start: number): number {
  let slot = start;
  while (table.indexKeys?.has(table.keyAt(slot))) slot = (slot + 1) % table.size;
  return slot;
}

function expendability(
  { now, random }: Engine,
  table: KeyTable,
  slot: number,
  policy: EvictionPolicy,
): number {
  if (policy.endsWith("lru")) return idleMs(table.usage.get(slot), now);
  if (policy.endsWith("lfu")) return -frequency(table.usage.get(slot), now);
  return policy === "volatile-ttl" ? -table.deadlineAt(slot) : random.fraction();
}
