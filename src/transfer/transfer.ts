/** Copies an origin's keys, and then all else, to a client. Many keys are under way at once, to fill batches. */

import type { Bytes } from "../base/bytes.js";
import { matchesGlob } from "../base/glob.js";
import { ReplyError } from "../engine/reply.js";
import { Audit } from "./audit.js";
import { ask, type Client, isForbidden, printable, Refused } from "./clients/client.js";
import { Selection } from "./clients/selection.js";
import { EXTRAS } from "./extras/index.js";
import { KEY_EXISTS, KeyWriter, NoRoom, stored } from "./key-writer.js";
import type { Origin, Portion } from "./origins/origin.js";
import { describeKey, type Report } from "./report.js";
import { type KeyInfo, PART_BYTES, type Source } from "./source.js";
import { copyValue } from "./values/index.js";
import { copyAliases } from "./values/search.js";

const SCAN_COUNT = 1000;

/** The keys under way at once hold about this much. A larger key goes alone. */
const WAVE_BYTES = 4 * PART_BYTES;

/** SCAN repeats a key when a table shrinks, and does so close to the cursor. This many are remembered. */
const RECENT_KEYS = 50_000;

/** A few large keys may not fit where the rest do. After this many, the target is simply full. */
const MAX_KEYS_WITHOUT_ROOM = 10;

export interface TransferOptions {
  readonly match?: Bytes;
  readonly replace: boolean;
  /** If either is given, one keyspace is copied; the other side's is then 0. */
  readonly fromKeyspace?: number;
  readonly toKeyspace?: number;
  readonly signal?: AbortSignal;
  onKeys?(copied: number, total: number): void;
}

export class Transfer {
  private readonly selection: Selection;
  private audit: Audit | undefined = undefined;
  /** The source's number for the keyspace under way. */
  private keyspace = 0;
  private total = 0;
  private keysWithoutRoom = 0;

  constructor(
    private readonly origin: Origin,
    private readonly target: Client,
    private readonly report: Report,
    private readonly options: TransferOptions,
  ) {
    this.selection = new Selection(target);
  }

  async run(): Promise<void> {
    const { origin, target, report } = this;
    const { match, replace, signal } = this.options;
    if (target.mayEvict) this.audit = await Audit.begin(target);
    for await (const portion of origin.portions(this.plan(), report)) await this.copyPortion(portion);
    const source = await origin.remainder();
    await this.selection.select(0);
    for (const copyExtra of EXTRAS) await copyExtra({ source, target, report, match, replace, signal });
    const loss = await this.audit?.findLoss(this.selection);
    if (loss !== undefined) report.problem(loss);
  }

  private get targetKeyspace(): number {
    const { fromKeyspace, toKeyspace } = this.options;
    return toKeyspace ?? (fromKeyspace === undefined ? this.keyspace : 0);
  }

  /** The source's keyspaces that are to be copied. */
  private plan(): Set<number> {
    const { fromKeyspace, toKeyspace } = this.options;
    const { counts, doubt } = this.origin;
    if (doubt !== undefined && fromKeyspace === undefined)
      this.report.problem(
        `The source may have more keyspaces, which cannot be seen because ${doubt}. To copy one alone, name it, as in --from-keyspace 0.`,
      );
    if (fromKeyspace === undefined && toKeyspace === undefined) {
      for (const keys of counts.values()) this.total += keys;
      return new Set(counts.keys());
    }
    const chosen = fromKeyspace ?? 0;
    this.total = counts.get(chosen) ?? 0;
    for (const [index, keys] of counts) {
      if (index === chosen || (index === 0 && keys === 0)) continue;
      const text = `Keyspace ${index} of the source (keys: ${keys}) is left out; --from-keyspace ${index} copies it.`;
      if (fromKeyspace === undefined) this.report.problem(text);
      else this.report.warn(text);
    }
    return new Set([chosen]);
  }

  private async copyPortion({ keyspace, source, listers, unreadable = [] }: Portion): Promise<void> {
    const { match, replace, signal } = this.options;
    this.keyspace = keyspace;
    for (const [key, reason] of unreadable) if (!match || matchesGlob(match, key)) this.skip(key, reason);
    const refusal = await this.selection.select(this.targetKeyspace);
    for await (const keys of this.scan(listers)) {
      if (refusal === undefined) await this.copyKeys(source, keys);
      else
        for (const key of keys)
          this.skip(key, `the target has no keyspace ${this.targetKeyspace} (${printable(refusal)})`);
    }
    if (refusal === undefined && listers.length > 0)
      await copyAliases({ source, target: this.target, report: this.report, match, replace, signal });
  }

  private async *scan(listers: readonly Client[]): AsyncIterable<Bytes[]> {
    const match = this.options.match === undefined ? [] : ["MATCH", this.options.match];
    let [older, recent] = [new Set<Bytes>(), new Set<Bytes>()];
    for (const lister of listers) {
      let cursor = "0";
      do {
        this.options.signal?.throwIfAborted();
        const answer = await ask(lister, "SCAN", cursor, ...match, "COUNT", SCAN_COUNT);
        if (answer instanceof ReplyError) {
          const remedy = isForbidden(answer) ? ". A read-only token may not; give the full one." : "";
          throw new Error(`Cannot list the keys of ${lister.label}: ${printable(answer)}${remedy}`);
        }
        const [next, keys] = answer as [Bytes, Bytes[]];
        yield keys.filter((key) => !older.has(key) && !recent.has(key) && recent.add(key));
        if (recent.size > RECENT_KEYS) [older, recent] = [recent, new Set()];
        cursor = `${next}`;
      } while (cursor !== "0");
    }
  }

  private async copyKeys(source: Source, keys: Bytes[]): Promise<void> {
    const left = keys.filter((key) => !this.handOver(source.client, key));
    const prepared = await settle(left.map((key) => this.prepare(source, key)));
    let wave: Promise<void>[] = [];
    let bytes = 0;
    for (const item of prepared) {
      if (item === undefined) continue;
      if (bytes + item.info.bytes > WAVE_BYTES) {
        await this.finishWave(wave);
        [wave, bytes] = [[], 0];
      }
      bytes += item.info.bytes;
      wave.push(this.copyKey(source, item.info, item.exists));
    }
    await this.finishWave(wave);
  }

  /** Returns whether the key has been dealt with. */
  private handOver(client: Client, key: Bytes): boolean {
    const entry = this.target.accept && client.entryOf?.(key);
    try {
      if (!(entry && this.target.accept?.(key, entry, this.options.replace))) return false;
      this.report.summary.keys++;
    } catch (error) {
      this.giveUp(key, error);
    }
    return true;
  }

  private async finishWave(wave: Promise<void>[]): Promise<void> {
    await settle(wave);
    this.options.onKeys?.(this.report.summary.keys, this.total);
    this.options.signal?.throwIfAborted();
  }

  /** Undefined for a key that is not to be copied. */
  private async prepare(source: Source, key: Bytes): Promise<{ info: KeyInfo; exists: boolean } | undefined> {
    try {
      const [info, found] = await Promise.all([
        source.describe(key),
        this.target.isFile ? 0 : ask(this.target, "EXISTS", key),
      ]);
      if (info === undefined) return undefined;
      const refusal = this.target.refusalOf?.(info.type);
      if (refusal !== undefined) throw new Refused(refusal);
      const exists = stored(found) !== 0;
      if (exists && !this.options.replace) throw new Refused(KEY_EXISTS);
      return { info, exists };
    } catch (error) {
      this.giveUp(key, error);
      return undefined;
    }
  }

  private async copyKey(source: Source, info: KeyInfo, exists: boolean): Promise<void> {
    const { report, target, keyspace } = this;
    const { replace, signal } = this.options;
    const out = new KeyWriter(target, info.key, { exists, replaces: replace, signal });
    try {
      if (!(await copyValue(source, info, out))) return;
      target.finishKey?.(info.key);
      report.summary.keys++;
      if (!exists) this.audit?.add(this.targetKeyspace, info.deadline);
      for (const loss of out.losses)
        report.problem(`${describeKey(info.key, keyspace)} was copied without ${loss}`);
    } catch (error) {
      this.giveUp(info.key, error);
    } finally {
      await out.abandon();
      if (out.unfinished !== undefined && !target.isFile)
        report.problem(
          `${describeKey(out.unfinished, keyspace)} may be half-written in the target; delete it there`,
        );
    }
  }

  /** Lists a key that failed by itself, and passes on a failure that the other keys would share. */
  private giveUp(key: Bytes, error: unknown): void {
    if (!(error instanceof Refused)) throw error;
    if (error instanceof NoRoom && ++this.keysWithoutRoom > MAX_KEYS_WITHOUT_ROOM)
      throw new Error(`The copy stopped, because ${this.target.label} is full: ${error.message}`);
    this.skip(key, error.message);
  }

  private skip(key: Bytes, reason: string): void {
    this.report.problem(`${describeKey(key, this.keyspace)} was not copied: ${reason}`);
  }
}

/** Like `Promise.all`, but it fails only once every key has had its chance to clean up. */
async function settle<T>(work: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
