import { type Bytes, display } from "../api/bytes.js";
import type { Client } from "../api/client.js";
import { asBytes, asList, type Reply } from "../api/replies.js";

export const MAX_HITS = 20;

export interface Hit {
  readonly id: Bytes;
  readonly score: Bytes;
  readonly content?: Bytes;
}

export interface Found {
  readonly hits: Hit[];
  /** How many match in all, if the index tells. */
  readonly total?: number;
  /** Whether the scores are distances, of which less is better. */
  readonly isByDistance?: boolean;
}

export interface Definition {
  readonly facts: string[];
  /** A field's name, type and options. */
  readonly fields?: [Bytes, Bytes, Bytes][];
  /** The boxes of a query, whose texts `search` is given in this order. */
  readonly inputs: [label: string, example: string][];
  search(texts: string[]): Promise<Found>;
}

/** One of the APIs that have indexes. */
export interface IndexKind {
  readonly title: string;
  list(client: Client): Promise<Bytes[]>;
  describe(client: Client, name: Bytes): Promise<Definition>;
}

export const DROPPED = "This index no longer exists.";

export function listed(reply: Reply | undefined): string {
  return asList(reply).map(asBytes).map(display).join(", ");
}

export function contentOf(fields: [Bytes, Reply][]): Bytes {
  return fields.map(([name, value]) => (name === "$" ? "" : `${name}: `) + asBytes(value)).join(", ");
}

/** Undefined unless the text is numbers, with commas or spaces between them and perhaps brackets around. */
export function vectorIn(text: string): number[] | undefined {
  const numbers = text.match(/[^\s,[\]]+/g)?.map(Number);
  return numbers?.every(Number.isFinite) ? numbers : undefined;
}

export function readVector(text: string): number[] {
  const vector = vectorIn(text);
  if (vector === undefined) throw new Error("Give the vector as numbers, separated by commas.");
  return vector;
}
