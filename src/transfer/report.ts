import { quoteBytes } from "../base/byte-text.js";
import type { Bytes } from "../base/bytes.js";

const MAX_SHOWN_NAME = 200;

export interface Listener {
  /** Something that the user chose to leave out, or should know. */
  onWarning(text: string): void;
  /** Something that was asked for and is not in the target. */
  onProblem(text: string): void;
}

export interface Summary {
  keys: number;
  libraries: number;
  problems: number;
}

/** What a copy has done, and what it has not. */
export class Report {
  readonly summary: Summary = { keys: 0, libraries: 0, problems: 0 };

  constructor(private readonly listener: Listener) {}

  warn(text: string): void {
    this.listener.onWarning(text);
  }

  problem(text: string): void {
    this.summary.problems++;
    this.listener.onProblem(text);
  }
}

export function describeKey(key: Bytes, keyspace: number): string {
  const name = quoteBytes(key.slice(0, MAX_SHOWN_NAME) as Bytes) + (key.length > MAX_SHOWN_NAME ? "..." : "");
  return keyspace === 0 ? name : `${name} (keyspace ${keyspace})`;
}
