/** What both sides of a copy look like: something that answers commands. */

import { quoteBytes } from "../../base/byte-text.js";
import { asBytes, type Bytes } from "../../base/bytes.js";
import type { Args } from "../../engine/command.js";
import type { Value } from "../../engine/data/key-table.js";
import { ReplyError } from "../../engine/reply.js";
import type { VectorIndex } from "../../values/vector/vector-index.js";

/** A reply in RESP2's shapes. A status is bytes. */
export type Answer = Bytes | number | bigint | null | ReplyError | Answer[];

export type Word = string | number | bigint;

export interface Entry {
  readonly value: Value;
  readonly deadline: number;
}

export interface Client {
  /** For messages. It holds no secret. */
  readonly label: string;
  /** Set for a file, which holds no keys to ask about and accepts every command. */
  readonly isFile?: boolean;
  /** Set for a server, which may drop keys that it has accepted. */
  readonly mayEvict?: boolean;
  readonly cluster?: Cluster;
  /** Set if a longer value, though a server can send it, would fail the connection. */
  readonly maxAnswerBytes?: number;

  /** Runs commands in order. It rejects only if the other side is lost; what ran is then unknown. */
  send(commands: readonly Args[]): Promise<Answer[]>;
  /** Whether a word is so hard to send that a command should hold only one such. */
  isAwkward?(word: Bytes): boolean;
  /** No command lists an index, but an engine in this process can hand it over. */
  vectorIndex?(key: Bytes): VectorIndex | undefined;

  /** A side in this process can hand over a key of one of Redis's types whole, which spares the commands. */
  entryOf?(key: Bytes): Entry | undefined;
  /** Takes a key that was handed over, or returns false to have it sent as commands. It may throw `Refused`. */
  accept?(key: Bytes, entry: Entry, replaces: boolean): boolean;

  /** Why it cannot hold a key of a type, if it knows without trying. */
  refusalOf?(type: string): string | undefined;
  /** Says that the commands for a key have all been sent. */
  finishKey?(key: Bytes): void;

  /** Makes what was written last. A copy that is not complete must not take the place of one that may be. */
  commit?(isComplete: boolean): Promise<void>;
  close(): Promise<void>;
}

export interface Cluster {
  /** The primaries, in the order in which to scan them. */
  readonly nodes: readonly Client[];
  /** A name that a value can be built under, and then be renamed to the key. */
  nameBeside(key: Bytes, suffix: string): Bytes;
  /** Whether slots have moved since the start in such a way that a scan of each node could miss keys. */
  mayHaveHiddenKeys(): Promise<boolean>;
}

/** How long a server may stay silent while it owes an answer. */
export const TIMEOUT_MS = 60_000;

/** Something that one key, and not the whole copy, fails of. */
export class Refused extends Error {}

/** A refusal that is about the whole server, and that every further key would get too. */
export class Halted extends Error {
  constructor(
    message: string,
    /** Whether any of the commands that were sent together has run. */
    readonly hasRunAny: boolean,
  ) {
    super(message);
  }
}

const HALTING =
  /^(?:ERR (?:max (?:daily )?requests? limit|DB capacity quota) exceeded|READONLY|MISCONF|LOADING|BUSY|NOREPLICAS|MASTERDOWN|CLUSTERDOWN)\b/i;

/** Passes a server's answers on, unless one of them ends the copy. */
export function unlessHalted(label: string, answers: Answer[]): Answer[] {
  for (const answer of answers) {
    if (!(answer instanceof ReplyError && HALTING.test(answer.text))) continue;
    const hasRunAny = answers.some((other) => !(other instanceof ReplyError));
    throw new Halted(`The copy stopped, because ${label} answered: ${printable(answer)}`, hasRunAny);
  }
  return answers;
}

/** Those to ask when every part of a side must answer. */
export function nodesOf(client: Client): readonly Client[] {
  return client.cluster?.nodes ?? [client];
}

export function command(...words: Word[]): Args {
  return toArgs(words);
}

export function toArgs(words: readonly Word[]): Args {
  return words.map((word) => asBytes(`${word}`));
}

export async function ask(client: Client, ...words: Word[]): Promise<Answer> {
  return (await client.send([toArgs(words)]))[0];
}

/** An error's text as printable ASCII, since servers quote keys and values in it. */
export function printable(error: ReplyError): string {
  return error.text
    .replace(/, with args beginning with:.*/s, "")
    .replace(/[^ -~]+/g, (run) => quoteBytes(asBytes(run)).slice(1, -1));
}

export function isUnknownCommand(answer: Answer): boolean {
  // The words of Redis, of Upstash, and of an earlier Stashling.
  const absence = /unknown (?:sub)?command|is not available|is not supported: Stashling has no/i;
  return answer instanceof ReplyError && absence.test(answer.text);
}

export function isForbidden(answer: Answer): boolean {
  return answer instanceof ReplyError && answer.text.startsWith("NOPERM");
}

export function bytesIn(answer: Answer | readonly Bytes[]): number {
  if (typeof answer === "string") return answer.length;
  return Array.isArray(answer) ? answer.reduce((total: number, item) => total + bytesIn(item), 0) : 0;
}

/** A map that came as names and values in turn. */
export function fieldsOf(answer: Answer): Map<string, Answer> {
  const items = answer as Answer[];
  const fields = new Map<string, Answer>();
  for (let at = 0; at < items.length; at += 2) fields.set(`${items[at]}`, items[at + 1]);
  return fields;
}
