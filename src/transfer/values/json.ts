/** A JSON document. One too large for a request is read and written by path, a part at a time. */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import { WorkBudget } from "../../base/work-budget.js";
import type { Args } from "../../engine/command.js";
import { Members } from "../../values/json/members.js";
import { parseJson } from "../../values/json/parse.js";
import { stringify } from "../../values/json/stringify.js";
import { isArray, isObject, isString, type Json, measure } from "../../values/json/value.js";
import { command, Refused, toArgs } from "../clients/client.js";
import type { KeyWriter } from "../key-writer.js";
import { type KeyInfo, PART_BYTES, Pager, type Source, TooLarge } from "../source.js";
import { CHANGED } from "./collections.js";

const BATCH_COMMANDS = 1000;

export async function copyJson(source: Source, { key }: KeyInfo, out: KeyWriter): Promise<void> {
  const text = await unlessTooLarge(source.read<Bytes | null>("JSON.GET", key));
  if (text === null) return;
  if (text !== undefined && text.length <= PART_BYTES)
    return out.write([command("JSON.SET", out.name, "$", text)]);
  const document = text === undefined ? await readInParts(source, key, "$") : parse(text);
  const batch: Args[] = [];
  for (const args of commandsFor(out.name, "$", document))
    if (batch.push(args) === BATCH_COMMANDS) await out.write(batch.splice(0));
  await out.write(batch);
}

function unlessTooLarge<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown) => (error instanceof TooLarge ? undefined : Promise.reject(error)));
}

function parse(text: Bytes | null): Json {
  if (text === null) throw new Refused(CHANGED);
  try {
    return parseJson(text).value;
  } catch (thrown) {
    throw thrown instanceof Refusal ? new Refused(thrown.reason) : thrown;
  }
}

function print(value: Json): Bytes {
  const budget = new WorkBudget();
  budget.grant(Number.POSITIVE_INFINITY);
  return stringify(value, budget);
}

async function readAt(source: Source, key: Bytes, path: string): Promise<Json> {
  const text = await unlessTooLarge(source.read<Bytes | null>("JSON.GET", key, path));
  if (text === undefined) return readInParts(source, key, path);
  const [value] = parse(text) as Json[];
  if (value === undefined) throw new Refused(CHANGED);
  return value;
}

async function readInParts(source: Source, key: Bytes, path: string): Promise<Json> {
  const [names] = (await source.read<(Bytes[] | null)[] | null>("JSON.OBJKEYS", key, path)) ?? [];
  if (names) return readMembers(source, key, path, names);
  const [length] = await source.read<(number | null)[]>("JSON.ARRLEN", key, path);
  if (typeof length !== "number") throw new Refused("a string in it is larger than the source will send");
  const items: Json[] = [];
  for (const pager = new Pager(Number.POSITIVE_INFINITY); items.length < length; ) {
    const start = items.length;
    const text = await unlessTooLarge(
      pager.next((count) => source.read<Bytes | null>("JSON.GET", key, `${path}[${start}:${start + count}]`)),
    );
    const page =
      text === undefined ? [await readAt(source, key, `${path}[${start}]`)] : (parse(text) as Json[]);
    if (page.length === 0) throw new Refused(CHANGED);
    items.push(...page);
  }
  return items;
}

async function readMembers(source: Source, key: Bytes, path: string, names: Bytes[]): Promise<Json> {
  const members = new Members<Json>();
  for (let start = 0; start < names.length; start += BATCH_COMMANDS) {
    const page = names.slice(start, start + BATCH_COMMANDS);
    const values = await Promise.all(page.map((name) => readAt(source, key, `${path}[${print(name)}]`)));
    for (const [at, name] of page.entries()) members.set(name, values[at]);
  }
  return members;
}

function* commandsFor(key: Bytes, path: string, value: Json): Iterable<Args> {
  const set = (text: string): Args => command("JSON.SET", key, path, text);
  if (measure(value) <= PART_BYTES) yield set(print(value));
  else if (isObject(value)) {
    yield set("{}");
    for (const [name, member] of value.entries()) yield* commandsFor(key, `${path}[${print(name)}]`, member);
  } else if (isArray(value)) {
    yield set("[]");
    yield* appendItems(key, path, value);
  } else if (isString(value)) {
    yield set('""');
    for (const piece of piecesOf(value)) yield command("JSON.STRAPPEND", key, path, print(piece));
  }
}

function* appendItems(key: Bytes, path: string, items: Json[]): Iterable<Args> {
  let run: Bytes[] = [];
  let bytes = 0;
  for (const [index, item] of items.entries()) {
    const size = measure(item);
    run.push(print(size > PART_BYTES ? null : item));
    bytes += size;
    if (bytes < PART_BYTES / 2 && index < items.length - 1) continue;
    yield toArgs(["JSON.ARRAPPEND", key, path, ...run]);
    if (size > PART_BYTES) yield* commandsFor(key, `${path}[${index}]`, item);
    [run, bytes] = [[], 0];
  }
}

/** Cuts only between characters, because each piece must be valid UTF-8. */
function* piecesOf(text: Bytes): Iterable<Bytes> {
  for (let start = 0; start < text.length; ) {
    let end = start + PART_BYTES;
    while ((text.charCodeAt(end) & 0xc0) === 0x80) end--;
    yield asBytes(text.slice(start, end));
    start = end;
  }
}
