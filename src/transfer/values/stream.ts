/**
 * A stream, with its groups. XCLAIM can make an entry pending only while the entry exists, so one that is
 * pending but deleted is added as a placeholder, claimed, and deleted again.
 */

import type { Bytes } from "../../base/bytes.js";
import { readId } from "../../commands/streams/ids.js";
import type { Args } from "../../engine/command.js";
import { compareIds, formatId, MAX_ID } from "../../values/stream/id.js";
import { type Answer, command, fieldsOf, toArgs, type Word } from "../clients/client.js";
import type { KeyWriter } from "../key-writer.js";
import { type KeyInfo, Pager, type Source } from "../source.js";

const ZERO_ID = "0-0";
const PENDING_PAGE = 1000;

interface Pending {
  readonly id: Bytes;
  readonly consumer: Bytes;
  readonly time: number;
  readonly deliveries: Word;
}

interface Group {
  readonly name: Bytes;
  readonly lastDelivered: Bytes;
  readonly entriesRead: Word | undefined;
  readonly consumers: Bytes[];
  readonly pending: Pending[];
}

/** What the target's stream was given. */
interface Written {
  entries: number;
  lastId: string;
  /** How many placeholders come before the first entry, and the IDs of the others. */
  leading: number;
  readonly inner: Bytes[];
}

export async function copyStream(source: Source, info: KeyInfo, out: KeyWriter): Promise<void> {
  // Groups come first, so that on a live stream none of them refers to an entry beyond the last ID.
  const groups = await readGroups(source, info.key);
  const header = fieldsOf(await source.read("XINFO", "STREAM", info.key));
  const written = await copyEntries(source, info, `${header.get("last-generated-id")}`, groups, out);
  const { name } = out;
  if (written.lastId === ZERO_ID)
    await out.write([
      command("XGROUP", "CREATE", name, "-", 0, "MKSTREAM"),
      command("XGROUP", "DESTROY", name, "-"),
    ]);
  for (const group of groups) await out.write(groupCommands(name, group));
  await out.write(written.inner.map((id) => command("XDEL", name, id)));
  // Unlike XDEL, a trim does not count as a deletion.
  if (written.leading > 0) await out.write([command("XTRIM", name, "MAXLEN", written.entries)]);
  if (await restoreCounters(header, written, out)) await restoreEntriesRead(groups, out);
}

async function readGroups(source: Source, key: Bytes): Promise<Group[]> {
  const groups: Group[] = [];
  for (const fields of (await source.read<Answer[]>("XINFO", "GROUPS", key)).map(fieldsOf)) {
    const name = fields.get("name") as Bytes;
    const consumers = await source.read<Answer[]>("XINFO", "CONSUMERS", key, name);
    groups.push({
      name,
      lastDelivered: fields.get("last-delivered-id") as Bytes,
      entriesRead: (fields.get("entries-read") as Word | null) ?? undefined,
      consumers: consumers.map((consumer) => fieldsOf(consumer).get("name") as Bytes),
      pending: await readPending(source, key, name),
    });
  }
  return groups;
}

async function readPending(source: Source, key: Bytes, group: Bytes): Promise<Pending[]> {
  const pending: Pending[] = [];
  for (let last: Bytes | undefined; last !== formatId(MAX_ID); last = pending.at(-1)?.id) {
    const start = last === undefined ? "-" : `(${last}`;
    const page = await source.read<[Bytes, Bytes, number, number][]>(
      "XPENDING",
      key,
      group,
      start,
      "+",
      PENDING_PAGE,
    );
    if (page.length === 0) break;
    const now = Date.now();
    for (const [id, consumer, idle, deliveries] of page)
      pending.push({ id, consumer, time: now - idle, deliveries });
  }
  return pending;
}

async function copyEntries(
  source: Source,
  { key, bytes }: KeyInfo,
  endId: string,
  groups: Group[],
  out: KeyWriter,
): Promise<Written> {
  const written: Written = { entries: 0, lastId: ZERO_ID, leading: 0, inner: [] };
  const unseen = [...new Set(groups.flatMap(({ pending }) => pending.map(({ id }) => id)))]
    .map((id) => readId(id))
    .sort((a, b) => compareIds(b, a));
  const commands: Args[] = [];
  const addPlaceholdersBefore = (entryId: Bytes | undefined): void => {
    while (unseen.length > 0) {
      const next = unseen[unseen.length - 1];
      const order = entryId === undefined ? -1 : compareIds(next, readId(entryId));
      if (order > 0) return;
      unseen.pop();
      if (order === 0) return;
      const id = formatId(next);
      commands.push(placeholder(out.name, id));
      written.lastId = id;
      if (written.entries === 0) written.leading++;
      else written.inner.push(id);
    }
  };
  // A short page does not mean the end: Upstash caps a range without saying so.
  for (const pager = new Pager(bytes); written.lastId !== endId; ) {
    const start = written.entries === 0 ? "-" : `(${written.lastId}`;
    const page = await pager.next((count) =>
      source.read<[Bytes, Bytes[]][]>("XRANGE", key, start, endId, "COUNT", count),
    );
    if (page.length === 0) break;
    for (const [id, fields] of page) {
      addPlaceholdersBefore(id);
      commands.push(toArgs(["XADD", out.name, id, ...fields]));
      written.entries++;
      written.lastId = id;
    }
    await out.write(commands.splice(0));
  }
  addPlaceholdersBefore(undefined);
  await out.write(commands);
  return written;
}

function placeholder(key: Bytes, id: Word): Args {
  return command("XADD", key, id, "deleted", 1);
}

function groupCommands(key: Bytes, { name, lastDelivered, consumers, pending }: Group): Args[] {
  return [
    command("XGROUP", "CREATE", key, name, lastDelivered),
    ...consumers.map((consumer) => command("XGROUP", "CREATECONSUMER", key, name, consumer)),
    ...pending.map(({ id, consumer, time, deliveries }) =>
      command(
        "XCLAIM",
        key,
        name,
        consumer,
        0,
        id,
        "TIME",
        time,
        "RETRYCOUNT",
        deliveries,
        "FORCE",
        "JUSTID",
      ),
    ),
  ];
}

/** Sets the last ID, and the counters that lag is worked out from. Returns whether those are the source's. */
async function restoreCounters(
  header: Map<string, Answer>,
  written: Written,
  out: KeyWriter,
): Promise<boolean> {
  const lastId = `${header.get("last-generated-id")}`;
  const added = header.get("entries-added") ?? undefined;
  const maxDeleted = header.get("max-deleted-entry-id") ?? ZERO_ID;
  const countersMatch = (): boolean =>
    added === undefined ||
    (`${added}` === `${written.entries + written.leading + written.inner.length}` &&
      maxDeleted === (written.inner.at(-1) ?? ZERO_ID));
  if (lastId === written.lastId && countersMatch()) return true;

  const counters = added === undefined ? [] : ["ENTRIESADDED", `${added}`, "MAXDELETEDID", `${maxDeleted}`];
  const refusal = await out.attempt([command("XSETID", out.name, lastId, ...counters)]);
  if (refusal === undefined) return true;
  if (lastId !== written.lastId) {
    await out.write([placeholder(out.name, lastId), command("XDEL", out.name, lastId)]);
    written.inner.push(lastId as Bytes);
  }
  if (countersMatch()) return true;
  out.losses.add(`its counts of added and deleted entries, which only XINFO shows (${refusal})`);
  return false;
}

async function restoreEntriesRead(groups: Group[], out: KeyWriter): Promise<void> {
  const commands = groups.flatMap(({ name, lastDelivered, entriesRead }) =>
    entriesRead === undefined
      ? []
      : [command("XGROUP", "SETID", out.name, name, lastDelivered, "ENTRIESREAD", entriesRead)],
  );
  const refusal = await out.attempt(commands);
  if (refusal !== undefined) out.losses.add(`its groups' counts of entries read (${refusal})`);
}
