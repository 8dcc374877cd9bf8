import { randomToken } from "../access/tokens.js";
import { asBytes, type Bytes } from "../base/bytes.js";
import type { Args } from "../engine/command.js";
import { ReplyError } from "../engine/reply.js";
import {
  type Answer,
  ask,
  bytesIn,
  type Client,
  command,
  Halted,
  printable,
  Refused,
  toArgs,
  type Word,
} from "./clients/client.js";
import { PART_BYTES } from "./source.js";

export const KEY_EXISTS = "it exists in the target; --replace overwrites it";

/** Counted for each row, so that tiny ones do not make a command of a million words. */
const ROW_OVERHEAD = 64;

/** The target has no memory left for a key. */
export class NoRoom extends Refused {}

interface WriterOptions {
  /** Whether the target has the key. The old value then stays until the new one is whole. */
  readonly exists: boolean;
  readonly replaces: boolean;
  readonly signal?: AbortSignal;
}

/** Builds one key in the target. Nothing is sent twice, because most of these commands add. */
export class KeyWriter {
  /** The name that commands must write to. */
  name: Bytes;
  /** What the target could not hold of a key that was otherwise copied. */
  readonly losses = new Set<string>();
  /** The name under which the target may hold part of a value. */
  unfinished: Bytes | undefined = undefined;

  constructor(
    private readonly target: Client,
    private readonly key: Bytes,
    private readonly options: WriterOptions,
  ) {
    this.name = options.exists ? draftName(target, key) : key;
  }

  /** Writes a whole string and its deadline in one step, which needs no `finish`. */
  async set(value: Bytes, deadline: Word | undefined): Promise<void> {
    const words: Word[] = ["SET", this.key, value];
    if (deadline !== undefined) words.push("PXAT", deadline);
    if (!this.options.replaces && !this.target.isFile) words.push("NX");
    if (stored(await ask(this.target, ...words)) === null) throw new Refused(KEY_EXISTS);
  }

  /**
   * Makes, with one command, a value that cannot be renamed into place. The old one must go first, so a harmless
   * `probe` shows before that whether the target knows such values.
   */
  async create(creation: Args, probe: Args): Promise<void> {
    if (this.name !== this.key) {
      stored((await this.target.send([probe]))[0]);
      stored(await ask(this.target, "DEL", this.key));
      this.name = this.key;
    }
    await this.write([creation]);
  }

  async write(commands: readonly Args[]): Promise<void> {
    if (commands.length === 0) return;
    this.options.signal?.throwIfAborted();
    const isFirst = this.unfinished === undefined;
    // A file may be loaded where the key exists, and must not add to it there.
    const clears = this.target.isFile && isFirst;
    this.unfinished = this.name;
    try {
      const answers = await this.target.send(clears ? [command("DEL", this.name), ...commands] : commands);
      for (const answer of answers) stored(answer);
    } catch (error) {
      if (isFirst && error instanceof Halted && !error.hasRunAny) this.unfinished = undefined;
      throw error;
    }
  }

  /** Writes rows of words after a common start, in as few commands as stay small. */
  writeRows(start: readonly Word[], rows: Iterable<readonly Bytes[]>): Promise<void> {
    return this.write(gather(this.target, this.name, rows).map((words) => [...toArgs(start), ...words]));
  }

  /** For commands that the key is of use without. Returns why the target refused one, if it did. */
  async attempt(commands: readonly Args[]): Promise<string | undefined> {
    const refusal = (await this.target.send(commands)).find((answer) => answer instanceof ReplyError);
    return refusal === undefined ? undefined : printable(refusal);
  }

  /** Returns whether there was anything to write. */
  async finish(deadline: Word | undefined): Promise<boolean> {
    if (this.unfinished === undefined) return false;
    if (deadline !== undefined) await this.write([command("PEXPIREAT", this.name, deadline)]);
    if (this.name !== this.key) {
      const answer = await ask(this.target, "RENAME", this.name, this.key);
      const hasExpired = answer instanceof ReplyError && answer.text.includes("no such key");
      stored(hasExpired ? await ask(this.target, "DEL", this.key) : answer);
    }
    this.unfinished = undefined;
    return true;
  }

  /** Removes what was written. If that fails, `unfinished` stays set. */
  async abandon(): Promise<void> {
    const name = this.unfinished;
    if (name === undefined) return;
    try {
      const isGone = !((await ask(this.target, "DEL", name)) instanceof ReplyError);
      if (isGone || (await ask(this.target, "EXISTS", name)) === 0) this.unfinished = undefined;
    } catch {
      // The target is lost, which the failure that led here has told.
    }
  }
}

/** The key's own name comes first, so that a user who may write only certain prefixes may write this. */
function draftName(target: Client, key: Bytes): Bytes {
  const suffix = `:copying:${randomToken().slice(0, 8)}`;
  return target.cluster?.nameBeside(key, suffix) ?? asBytes(key + suffix);
}

export function stored(answer: Answer): Answer {
  if (!(answer instanceof ReplyError)) return answer;
  const Kind = answer.text.startsWith("OOM") ? NoRoom : Refused;
  throw new Kind(`the target answered: ${printable(answer)}`);
}

/** Joins rows of words into runs that each fit one command on a key. */
export function gather(client: Client, key: Bytes, rows: Iterable<readonly Bytes[]>): Bytes[][] {
  const isAwkward = (word: Bytes): boolean => client.isAwkward?.(word) ?? false;
  const hasAwkwardKey = isAwkward(key);
  const runs: Bytes[][] = [];
  let room = -1;
  for (const row of rows) {
    const bytes =
      hasAwkwardKey || row.some(isAwkward) ? Number.POSITIVE_INFINITY : bytesIn(row) + ROW_OVERHEAD;
    if (bytes > room) {
      runs.push([]);
      room = PART_BYTES;
    }
    runs[runs.length - 1].push(...row);
    room -= bytes;
  }
  return runs;
}
