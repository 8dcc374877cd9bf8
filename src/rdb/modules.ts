/** What modules store is a run of tagged items, so any module's can be read past. Only RedisJSON's is understood. */

import type { Bytes } from "../base/bytes.js";
import { Refusal } from "../base/refusal.js";
import { WorkBudget } from "../base/work-budget.js";
import { JsonDocument } from "../values/json/document.js";
import { parseJson } from "../values/json/parse.js";
import { stringify } from "../values/json/stringify.js";
import { Damaged, Unreadable } from "./format.js";
import type { RdbReader } from "./reader.js";
import type { RdbWriter } from "./writer.js";

const ITEM = { end: 0, signed: 1, unsigned: 2, float: 3, double: 4, string: 5 };

/** An id is a name of nine such characters, and then ten bits of version. */
const ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
const NAME_LENGTH = 9;
const VERSION_BITS = 10n;

const JSON_NAME = "ReJSON-RL";

/** These start with the document's text. We write the last. */
const JSON_IDS = [2n, 3n].map((version) => idOf(JSON_NAME, version));

function idOf(name: string, version: bigint): bigint {
  const bits = [...name].reduce((sum, letter) => (sum << 6n) | BigInt(ALPHABET.indexOf(letter)), 0n);
  return (bits << VERSION_BITS) | version;
}

function nameIn(id: bigint): string {
  const letterAt = (at: number): string =>
    ALPHABET[Number((id >> (VERSION_BITS + BigInt(6 * (NAME_LENGTH - 1 - at)))) & 63n)];
  return Array.from({ length: NAME_LENGTH }, (_, at) => letterAt(at)).join("");
}

export function readModuleValue(reader: RdbReader): JsonDocument {
  const id = BigInt(reader.length());
  if (!JSON_IDS.includes(id)) {
    skipItems(reader);
    const name = nameIn(id);
    throw new Unreadable(
      name === JSON_NAME
        ? `its JSON is in version ${BigInt.asUintN(Number(VERSION_BITS), id)} of RedisJSON's format, and Stashling reads 2 and 3`
        : `its type, ${name}, belongs to a module that Stashling lacks`,
    );
  }
  if (reader.length() !== ITEM.string) throw new Damaged("a JSON document without its text");
  const text = reader.string();
  skipItems(reader);
  return toDocument(text, reader);
}

function toDocument(text: Bytes, { memory }: RdbReader): JsonDocument {
  try {
    const document = new JsonDocument();
    document.put(document.root, parseJson(text, memory).value);
    return document;
  } catch (thrown) {
    throw thrown instanceof Refusal ? new Unreadable(`its JSON is refused: ${thrown.reason}`) : thrown;
  }
}

/** Reads past what a module keeps beside the keys, and returns the module's name for it. */
export function skipModuleData(reader: RdbReader): string {
  const id = BigInt(reader.length());
  reader.length();
  reader.length();
  skipItems(reader);
  return nameIn(id);
}

function skipItems(reader: RdbReader): void {
  for (let tag = reader.length(); tag !== ITEM.end; tag = reader.length()) {
    if (tag === ITEM.signed || tag === ITEM.unsigned) reader.length();
    else if (tag === ITEM.float || tag === ITEM.double) reader.raw(tag === ITEM.float ? 4 : 8);
    else if (tag === ITEM.string) reader.blob();
    else throw new Damaged("an unknown item in a module's data");
  }
}

export function writeJson(writer: RdbWriter, document: JsonDocument): void {
  const budget = new WorkBudget();
  budget.grant(Number.POSITIVE_INFINITY);
  writer.length(JSON_IDS[JSON_IDS.length - 1]);
  writer.length(ITEM.string);
  writer.string(stringify(document.root.value, budget));
  writer.length(ITEM.end);
}
