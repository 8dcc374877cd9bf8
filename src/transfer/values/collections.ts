/** Lists, sets, sorted sets, hashes and arrays, a page at a time. */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { EXHAUSTED, MAX_INDEX } from "../../values/array/sparse-array.js";
import { command, Refused, toArgs } from "../clients/client.js";
import { gather, type KeyWriter } from "../key-writer.js";
import { accepted, type KeyInfo, Pager, type Source, TooLarge } from "../source.js";

export const CHANGED = "it changed while it was read; copy it again";

export async function copyList(source: Source, { key, bytes }: KeyInfo, out: KeyWriter): Promise<void> {
  const pager = new Pager(bytes);
  const length = await source.read<number>("LLEN", key);
  let [copied, pages] = [0, 0];
  for (; copied < length; pages++) {
    const items = await pager.next((count) =>
      source.read<Bytes[]>("LRANGE", key, copied, copied + count - 1),
    );
    if (items.length === 0) break;
    await out.writeRows(["RPUSH", out.name], rowsOf(items, 1));
    copied += items.length;
  }
  // A push or pop at the head moves every position, so pages may have missed or repeated items.
  if (pages > 1 && (await source.read("LLEN", key)) !== length) throw new Refused(CHANGED);
}

export async function copySet(source: Source, info: KeyInfo, out: KeyWriter): Promise<void> {
  for await (const members of scan(source, "SSCAN", info))
    await out.writeRows(["SADD", out.name], rowsOf(members, 1));
}

/** Scores pass as the text that the source printed, which reads back as the same double. */
export async function copySortedSet(source: Source, info: KeyInfo, out: KeyWriter): Promise<void> {
  for await (const items of scan(source, "ZSCAN", info)) {
    const rows = rowsOf(items, 2).map(([member, score]) => [score, member]);
    await out.writeRows(["ZADD", out.name], rows);
  }
}

export async function copyHash(source: Source, info: KeyInfo, out: KeyWriter): Promise<void> {
  try {
    for await (const items of scan(source, "HSCAN", info))
      await copyFields(source, info, rowsOf(items, 2), out);
  } catch (error) {
    if (!(error instanceof TooLarge)) throw error;
    // A hash of few fields comes in one page, however large they are.
    for (const field of await source.read<Bytes[]>("HKEYS", info.key)) {
      const value = await source.read<Bytes | null>("HGET", info.key, field);
      if (value !== null) await copyFields(source, info, [[field, value]], out);
    }
  }
}

async function copyFields(source: Source, { key }: KeyInfo, rows: Bytes[][], out: KeyWriter): Promise<void> {
  const deadlines = source.hasFieldDeadlines ? await fieldDeadlines(source, key, rows) : [];
  const living = rows.filter((_row, at) => deadlines[at] !== -2);
  await out.writeRows(["HSET", out.name], living);
  const expiries = deadlines.flatMap((deadline, at) =>
    deadline < 0 ? [] : [command("HPEXPIREAT", out.name, deadline, "FIELDS", 1, rows[at][0])],
  );
  const refusal = expiries.length > 0 ? await out.attempt(expiries) : undefined;
  if (refusal !== undefined) out.losses.add(`its fields' TTLs (${refusal})`);
}

/** -1 for a field without one, and -2 for one that is gone. */
async function fieldDeadlines(source: Source, key: Bytes, rows: Bytes[][]): Promise<(number | bigint)[]> {
  const fields = rows.map((row) => row.slice(0, 1));
  const reads = gather(source.client, key, fields).map((run) =>
    toArgs(["HPEXPIRETIME", key, "FIELDS", run.length, ...run]),
  );
  return (await source.client.send(reads)).flatMap(accepted) as (number | bigint)[];
}

export async function copyArray(source: Source, { key, bytes }: KeyInfo, out: KeyWriter): Promise<void> {
  const pager = new Pager(bytes);
  for (let start = 0n; start <= MAX_INDEX; ) {
    const slots = await pager.next((count) =>
      source.read<[number | bigint, Bytes][]>("ARSCAN", key, start, MAX_INDEX, "LIMIT", count),
    );
    if (slots.length === 0) break;
    const rows = slots.map(([index, value]) => [asBytes(`${index}`), value]);
    await out.writeRows(["ARMSET", out.name], rows);
    start = BigInt(slots[slots.length - 1][0]) + 1n;
  }
  const cursor = (await source.read<number | bigint | null>("ARNEXT", key)) ?? EXHAUSTED;
  if (cursor !== 0) await out.write([command("ARSEEK", out.name, cursor)]);
}

async function* scan(source: Source, name: string, { key, bytes }: KeyInfo): AsyncIterable<Bytes[]> {
  const pager = new Pager(bytes);
  let cursor = "0";
  do {
    const [next, items] = await pager.next((count) =>
      source.read<[Bytes, Bytes[]]>(name, key, cursor, "COUNT", count),
    );
    yield items;
    cursor = `${next}`;
  } while (cursor !== "0");
}

function rowsOf(items: Bytes[], width: number): Bytes[][] {
  return Array.from({ length: items.length / width }, (_, row) =>
    items.slice(row * width, (row + 1) * width),
  );
}
