/** Copies keys and functions from one client to another. Many keys are under way at once, to fill batches. */

import { quoteBytes } from "../base/byte-text.js";
import type { Bytes } from "../base/bytes.js";
import { ReplyError } from "../engine/reply.js";
import {
  type Answer,
  ask,
  type Client,
  fieldsOf,
  isUnknownCommand,
  printable,
  Refused,
} from "./clients/client.js";
import { KEY_EXISTS, KeyWriter, stored } from "./key-writer.js";
import { countKeys, Selection } from "./keyspaces.js";
import { type KeyInfo, PART_BYTES, type Source } from "./source.js";
import { copyValue } from "./values/index.js";

const SCAN_COUNT = 1000;

/** The keys under way at once hold about this much. A larger key goes alone. */
const WAVE_BYTES = 4 * PART_BYTES;

/** SCAN repeats a key when a table shrinks, and does so close to the cursor. This many are remembered. */
const RECENT_KEYS = 50_000;

const MAX_SHOWN_NAME = 200;

export interface TransferOptions {
  readonly match?: Bytes;
  readonly replace: boolean;
  /** If either is given, one keyspace is copied; the other side's is then 0. */
  readonly fromKeyspace?: number;
  readonly toKeyspace?: number;
  readonly signal?: AbortSignal;
  /** Something that the user chose to leave out. */
  onWarning(text: string): void;
  /** Something that was asked for and is not in the target. */
  onProblem(text: string): void;
  onKeys?(copied: number, total: number): void;
}

export interface Summary {
  keys: number;
  libraries: number;
  problems: number;
}

export class Transfer {
  readonly summary: Summary = { keys: 0, libraries: 0, problems: 0 };
  private keyspace = 0;
  private total = 0;

  constructor(
    private readonly source: Source,
    private readonly target: Client,
    private readonly options: TransferOptions,
  ) {}

  async run(): Promise<void> {
    const [reading, writing] = [new Selection(this.source.client), new Selection(this.target)];
    for (const [from, to] of this.plan(await countKeys(this.source.client))) {
      this.keyspace = from;
      const unreadable = await reading.select(from);
      if (unreadable !== undefined) {
        this.problem(`Keyspace ${from} was not copied: the source answered: ${printable(unreadable)}`);
        continue;
      }
      const refusal = await writing.select(to);
      for await (const keys of this.scan()) {
        if (refusal === undefined) await this.copyKeys(keys);
        else
          for (const key of keys) this.skip(key, `the target has no keyspace ${to} (${printable(refusal)})`);
      }
    }
    await this.copyLibraries();
  }

  /** Pairs of a source's and a target's keyspace. */
  private plan(counts: Map<number, number>): [number, number][] {
    const { fromKeyspace, toKeyspace, onWarning } = this.options;
    if (fromKeyspace === undefined && toKeyspace === undefined) {
      for (const keys of counts.values()) this.total += keys;
      return Array.from(counts.keys(), (index) => [index, index]);
    }
    const chosen = fromKeyspace ?? 0;
    this.total = counts.get(chosen) ?? 0;
    for (const [index, keys] of counts) {
      if (index === chosen || keys === 0) continue;
      const text = `Keyspace ${index} of the source (keys: ${keys}) is left out; --from-keyspace ${index} copies it.`;
      if (fromKeyspace === undefined) this.problem(text);
      else onWarning(text);
    }
    return [[chosen, toKeyspace ?? 0]];
  }

  private async *scan(): AsyncIterable<Bytes[]> {
    const match = this.options.match === undefined ? [] : ["MATCH", this.options.match];
    let [older, recent] = [new Set<Bytes>(), new Set<Bytes>()];
    let cursor = "0";
    do {
      this.options.signal?.throwIfAborted();
      const answer = await ask(this.source.client, "SCAN", cursor, ...match, "COUNT", SCAN_COUNT);
      if (answer instanceof ReplyError) {
        const remedy = answer.text.startsWith("NOPERM")
          ? ". A read-only token may not; give the full one."
          : "";
        throw new Error(`Cannot list the keys of ${this.source.client.label}: ${printable(answer)}${remedy}`);
      }
      const [next, keys] = answer as [Bytes, Bytes[]];
      yield keys.filter((key) => !older.has(key) && !recent.has(key) && recent.add(key));
      if (recent.size > RECENT_KEYS) [older, recent] = [recent, new Set()];
      cursor = `${next}`;
    } while (cursor !== "0");
  }

  private async copyKeys(keys: Bytes[]): Promise<void> {
    const prepared = await settle(keys.map((key) => this.prepare(key)));
    let wave: Promise<void>[] = [];
    let bytes = 0;
    for (const item of prepared) {
      if (item === undefined) continue;
      if (bytes + item.info.bytes > WAVE_BYTES) {
        await this.finishWave(wave);
        [wave, bytes] = [[], 0];
      }
      bytes += item.info.bytes;
      wave.push(this.copyKey(item.info, item.exists));
    }
    await this.finishWave(wave);
  }

  private async finishWave(wave: Promise<void>[]): Promise<void> {
    await settle(wave);
    this.options.onKeys?.(this.summary.keys, this.total);
    this.options.signal?.throwIfAborted();
  }

  /** Undefined for a key that is not to be copied. */
  private async prepare(key: Bytes): Promise<{ info: KeyInfo; exists: boolean } | undefined> {
    try {
      const [info, found] = await Promise.all([
        this.source.describe(key),
        this.target.isFile ? 0 : ask(this.target, "EXISTS", key),
      ]);
      if (info === undefined) return undefined;
      const exists = stored(found) !== 0;
      if (exists && !this.options.replace) throw new Refused(KEY_EXISTS);
      return { info, exists };
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      this.skip(key, error.message);
      return undefined;
    }
  }

  private async copyKey(info: KeyInfo, exists: boolean): Promise<void> {
    const { replace, signal } = this.options;
    const out = new KeyWriter(this.target, info.key, { exists, replaces: replace, signal });
    try {
      if (!(await copyValue(this.source, info, out))) return;
      this.summary.keys++;
      for (const loss of out.losses) this.problem(`${this.describe(info.key)} was copied without ${loss}`);
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      this.skip(info.key, error.message);
    } finally {
      await out.abandon();
      if (out.unfinished !== undefined && !this.target.isFile)
        this.problem(`${this.describe(out.unfinished)} may be half-written in the target; delete it there`);
    }
  }

  private async copyLibraries(): Promise<void> {
    const { match, replace, onWarning } = this.options;
    const listed = await ask(this.source.client, "FUNCTION", "LIST", "WITHCODE");
    if (listed instanceof ReplyError) {
      if (match === undefined && !isUnknownCommand(listed))
        this.problem(`Function libraries were not copied: the source answered: ${printable(listed)}`);
      return;
    }
    for (const library of (listed as Answer[]).map(fieldsOf)) {
      const name = `The function library ${quoteBytes(library.get("library_name") as Bytes)}`;
      if (match !== undefined) {
        onWarning(`${name} is left out, because --match copies only keys.`);
        continue;
      }
      const mode = replace || this.target.isFile ? ["REPLACE"] : [];
      const answer = await ask(
        this.target,
        "FUNCTION",
        "LOAD",
        ...mode,
        library.get("library_code") as Bytes,
      );
      if (answer instanceof ReplyError)
        this.problem(`${name} was not copied: the target answered: ${printable(answer)}`);
      else this.summary.libraries++;
    }
  }

  private describe(key: Bytes): string {
    const name =
      quoteBytes(key.slice(0, MAX_SHOWN_NAME) as Bytes) + (key.length > MAX_SHOWN_NAME ? "..." : "");
    return this.keyspace === 0 ? name : `${name} (keyspace ${this.keyspace})`;
  }

  private skip(key: Bytes, reason: string): void {
    this.problem(`${this.describe(key)} was not copied: ${reason}`);
  }

  private problem(text: string): void {
    this.summary.problems++;
    this.options.onProblem(text);
  }
}

/** Like `Promise.all`, but it fails only once every key has had its chance to clean up. */
async function settle<T>(work: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
