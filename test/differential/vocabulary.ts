import type { Random } from "../../src/base/random.js";
import type { Value } from "../support/resp-client.js";
import { parseMarkers, type Step } from "./step.js";

/** The words of a command, nested at will. Leading words that start with `@` are markers. */
export type Words = string | number | bigint | readonly Words[];

/** Makes a command, or steps that belong together. */
export type Move = (g: Vocabulary) => readonly Words[] | Step | { steps: Step[] };

/** The default export of a file in generators/. */
export interface Family {
  moves: Move[];
  /** False if Redis 7.0 lacks the commands: replies then go unjudged, and the other checks still run. */
  oracle?: boolean;
  /** More commands whose replies must agree at the end, by the TYPE of the key. */
  inspect?: Record<string, (key: string) => Words[][]>;
}

const MEMBERS = ["a", "b", "c", "d", "e", "ab", "", "1", "2", "-3", "\x00\xff", "a member of some length"];
const VALUES = [...MEMBERS, "0", "10", "1.5", "007", " 1", "OK", "x\r\ny", "\xc3\xa9"];
const INT64_EDGES = [2n ** 63n - 1n, -(2n ** 63n), 2n ** 53n + 1n, 1n - 2n ** 53n, 2n ** 53n - 1n, 2n ** 32n];

/** 2100-01-01, in seconds. */
const FAR_FUTURE = 4_102_444_800;

export function toStep(words: Words): Step {
  const flat = [words].flat(Number.POSITIVE_INFINITY as 1).map(String);
  const start = flat.findIndex((word) => word[0] !== "@");
  return { markers: parseMarkers(flat.slice(0, start)), args: flat.slice(start) };
}

/** What generators build commands from. The pools are tiny, so that commands collide. */
export class Vocabulary {
  constructor(
    private readonly random: Random,
    private readonly ownKeys: readonly string[],
    private readonly allKeys: readonly string[],
  ) {}

  /** Mostly one of this family's keys, at times one that holds another family's type. */
  key() {
    return this.chance(0.85) ? this.pick(...this.ownKeys) : this.anyKey();
  }

  anyKey() {
    return this.pick(...this.allKeys);
  }

  /** A member or field name. */
  member() {
    return this.pick(...MEMBERS);
  }

  /** A string, often one that is or resembles a number. */
  value() {
    return this.pick(...VALUES);
  }

  /** From `min` to `max`, both included. */
  int(min: number, max: number) {
    return min + this.random.below(max - min + 1);
  }

  /** A position from either end, at times out of range. */
  index() {
    return this.chance(0.9) ? this.int(-5, 5) : this.pick(-100, 100);
  }

  /** Mostly small, at times at the edge of what a double or an int64 holds. */
  int64() {
    return this.chance(0.75) ? this.int(-10, 10) : this.pick(...INT64_EDGES);
  }

  /** A multiple of 1/4: sums of these are exact, and print alike everywhere. */
  float() {
    return this.int(-20, 20) / 4;
  }

  /** A time to live in seconds, too long to run out during a sequence. */
  seconds() {
    return this.int(1, 5) * 1000;
  }

  /** A Unix time in seconds, far ahead. */
  futureTime() {
    return FAR_FUTURE + this.int(0, 3);
  }

  /** A Unix time in seconds, far ahead or long past. */
  deadline() {
    return this.chance(0.85) ? this.futureTime() : 1000;
  }

  chance(probability: number) {
    return this.random.fraction() < probability;
  }

  pick<T>(...choices: T[]): T {
    return choices[this.random.below(choices.length)];
  }

  /** All the words or, half of the time, none. */
  maybe(...words: Words[]): Words {
    return this.chance(0.5) ? words : [];
  }

  many<T>(min: number, max: number, make: () => T): T[] {
    return Array.from({ length: this.int(min, max) }, make);
  }

  /** Like `many`, after the count, as in `numkeys key...`. */
  counted(min: number, max: number, make: () => Words): Words {
    const items = this.many(min, max, make);
    return [items.length, items];
  }

  /** Options in any order. */
  shuffled(...options: Words[]): Words {
    return this.random.distinct(options.length, options.length).map((at) => options[at]);
  }

  /** Commands that run back to back, undamaged, and that shrinking keeps together. */
  steps(...commands: Words[]) {
    return { steps: commands.map(toStep) };
  }

  /**
   * A command whose effect is a random choice, such as SPOP. If `equivalent` makes a command of the
   * strings in our reply, Redis runs that instead; otherwise it runs the same command.
   */
  instead(command: Words, equivalent: (strings: string[]) => Words | undefined): Step {
    return { ...toStep(command), instead: fromReply(equivalent) };
  }

  /** A command whose result may round differently. Redis runs it, and then `correction` of our reply. */
  after(command: Words, correction: (strings: string[]) => Words | undefined): Step {
    return { ...toStep(command), after: fromReply(correction) };
  }
}

/** An error, a nil or an empty reply changed nothing, so it needs no counterpart. */
function fromReply(make: (strings: string[]) => Words | undefined) {
  return (reply: Value) => {
    const strings = bulkStrings(reply);
    const words = strings.length > 0 ? make(strings) : undefined;
    return words === undefined ? undefined : toStep(words).args;
  };
}

export function bulkStrings(reply: Value): string[] {
  if ("items" in reply) return reply.items.flatMap(bulkStrings);
  return reply.type === "bulk" ? [reply.text] : [];
}
