/** Where a copy's data comes from, as portions of keys that answer commands one portion at a time. */

import type { Bytes } from "../../base/bytes.js";
import type { Client } from "../clients/client.js";
import type { Report } from "../report.js";
import type { Source } from "../source.js";

/** Some keys of one keyspace: all that a server has there, or as many of a file's as memory should hold. */
export interface Portion {
  readonly keyspace: number;
  readonly source: Source;
  /** A SCAN of each of these, in turn, lists the keys. */
  readonly listers: readonly Client[];
  /** Keys that are in the origin but cannot be read from it, each with the reason. */
  readonly unreadable?: readonly [key: Bytes, reason: string][];
}

export interface Origin {
  /** The number of keys in each keyspace that has keys or search aliases. Keyspace 0 is always there. */
  readonly counts: ReadonlyMap<number, number>;
  /** Why there may be keyspaces that `counts` lacks. */
  readonly doubt?: string;
  /** A portion can be read until the next is asked for. */
  portions(keyspaces: ReadonlySet<number>, report: Report): AsyncIterable<Portion>;
  /** For what is no key, such as functions. Call it after the portions; keyspace 0 is then selected. */
  remainder(): Promise<Source>;
  close(): Promise<void>;
}
