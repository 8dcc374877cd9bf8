/** Random writes of every kind, and after each, random queries that must agree with a scan of every document. */

import { expect, test } from "vitest";
import { fromText, toText } from "../../../src/base/bytes.js";
import { COMMANDS } from "../../../src/commands/index.js";
import { restore } from "../../../src/engine/data/restore.js";
import { Snapshot } from "../../../src/engine/data/snapshot.js";
import { call } from "../../../src/engine/run/dispatch.js";
import { Session } from "../../../src/engine/session.js";
import { compacted, newDisk, openDisk } from "../../storage/support.js";
import { choices } from "../../support/choices.js";
import { toPlain, toValues } from "../../support/replies.js";
import { type Document, Model, SCHEMA } from "./model.js";
import { randomDocument, randomFilter } from "./random.js";

const FIRST_SEED = Number(process.env.SEED ?? 0);
const ROUNDS = Number(process.env.ROUNDS ?? (process.env.SEED ? 1 : 8));
const STEPS = 50;
const TYPES = ["HASH", "JSON", "STRING", "STREAM"];

const unwrapped = (document: Document) =>
  Object.entries({ ...document, other: ["x"] }).map(([name, values]) => [
    name,
    values.length === 1 ? values[0] : values,
  ]);
const asJson = (document: Document) => JSON.stringify(Object.fromEntries(unwrapped(document)));
const asFields = (document: Document) =>
  unwrapped(document).flatMap(([name, value]) => [
    name,
    Array.isArray(value) ? JSON.stringify(value) : value,
  ]);

class Trial {
  database;
  /** Every key or entry, in the order of writing. `isSkipped` is for those that were there before the index. */
  stored = new Map<string, { document: Document; isSkipped: boolean }>();
  lastId = 0;
  hasIndex = false;
  /** The session of a transaction that is running. */
  inUnit: Session | undefined;

  constructor(
    readonly g,
    readonly type: string,
  ) {}

  call(...args) {
    const words = args.map((arg) => fromText(`${arg}`));
    if (this.inUnit === undefined) return this.database.call(...words);
    return toPlain(toValues(call(this.inUnit, COMMANDS.find(words), words), 2)[0]);
  }

  someKey() {
    return this.g.pick(...this.stored.keys(), this.type === "STREAM" ? "9999-0" : "d:none");
  }

  put(key: string, document: Document) {
    this.stored.delete(key);
    this.stored.set(key, { document, isSkipped: !this.hasIndex });
  }

  write() {
    const { g, type } = this;
    const document = randomDocument(g);
    // Before there is an index, keys come in the order of their names, as its first scan takes them.
    let key = this.hasIndex ? `d:${g.int(10, 30)}` : `d:${10 + this.stored.size}`;
    if (type !== "STREAM" && this.call("TYPE", key) === "zset") this.call("DEL", key);
    if (type === "STREAM")
      key = this.call("XADD", "s", `${++this.lastId >> 4}-${this.lastId & 15}`, ...asFields(document));
    else if (type === "STRING") this.call("SET", key, asJson(document));
    else if (type === "JSON") this.call("JSON.SET", key, "$", asJson(document));
    else
      for (const command of [
        ["HDEL", key, "title", "tag", "n", "on"],
        ["HSET", key, ...asFields(document)],
      ])
        this.call(...command);
    this.put(key, document);
    return key;
  }

  remove(key: string, ...command) {
    this.call(...command);
    this.stored.delete(key);
  }

  /** Changes that a transaction may hold. */
  change() {
    const { g, stored } = this;
    const key = this.someKey();
    const common = [() => this.write(), () => this.write(), () => this.write(), () => this.reindex()];
    const ofStreams = [
      () => this.remove(key, "XDEL", "s", key),
      () => {
        const [oldest] = stored.keys();
        this.remove(oldest, "XTRIM", "s", "MAXLEN", Math.max(stored.size - 1, 0));
      },
      () => {
        if (!g.chance(0.2)) return;
        this.call("DEL", "s");
        stored.clear();
      },
    ];
    const ofKeys = [
      () => this.remove(key, "DEL", key),
      () => this.remove(key, "ZUNIONSTORE", key, 1, "other type"),
      () => this.call("EXPIRE", key, 1_000_000),
      () => this.transfer("RENAME", key),
      () => this.transfer("COPY", key, "REPLACE"),
    ];
    g.pick(...common, ...(this.type === "STREAM" ? ofStreams : ofKeys))();
  }

  transfer(command: string, key: string, ...options) {
    const target = `d:${this.g.int(10, 30)}`;
    if (!this.stored.has(key) || target === key) return;
    this.call(command, key, target, ...options);
    this.put(target, this.stored.get(key).document);
    if (command === "RENAME") this.stored.delete(key);
  }

  reindex() {
    if (!this.g.chance(0.2)) return;
    this.call("SEARCH.REINDEX", "alias");
    for (const [key, { document }] of this.stored) this.stored.set(key, { document, isSkipped: false });
  }

  expire() {
    const key = this.someKey();
    const { title, ...rest } = this.stored.get(key)?.document ?? {};
    if (this.type === "STREAM") return;
    if (this.type === "HASH" && title !== undefined && this.g.chance(0.5)) {
      this.call("HPEXPIRE", key, 5, "FIELDS", 1, "title");
      this.put(key, rest);
    } else {
      this.remove(key, "PEXPIRE", key, 5);
    }
    // With the sweep stopped, the query itself must find out what is due.
    if (this.g.chance(0.5)) this.database.engine.expiry.stop();
    this.database.clock.advance(5);
  }

  /** Makes some changes, checks them, and expects `around` to take them back. */
  undone(around: (work: () => void) => void) {
    const before = new Map(this.stored);
    around(() => {
      this.g.many(1, 5, () => this.change());
      this.check();
      const last = this.g.pick(
        ["PING"],
        ["PING"],
        ["SEARCH.DROP", "i"],
        ["FLUSHALL"],
        ["SWAPDB", 0, 1],
        ["SEARCH.ALIASDEL", "alias"],
      );
      this.call(...last);
    });
    this.stored = before;
  }

  rollBack() {
    const { engine } = this.database;
    const bytes = engine.dataBytes;
    this.inUnit = new Session(engine, "embedded");
    this.undone((work) => engine.atomically(() => engine.unit.reversibly(work, () => false)));
    this.inUnit = undefined;
    expect(engine.dataBytes, "memory after a rollback").toBe(bytes);
  }

  restoreSnapshot() {
    const { engine } = this.database;
    const snapshot = new Snapshot(engine);
    this.undone((work) => work());
    restore(engine, snapshot);
    snapshot.release();
  }

  swapAndBack() {
    this.call("SWAPDB", 0, 1);
    expect(this.call("SEARCH.COUNT", "alias", "{}")).toBe(-1);
    this.call("SELECT", 1);
    this.change();
    this.check();
    this.call("SELECT", 0);
    this.call("SWAPDB", 1, 0);
  }

  async restart() {
    const { log, disk, clock } = this.database;
    if (this.g.chance(0.5)) {
      this.call("BGREWRITEAOF");
      this.change();
      await compacted(this.database);
    }
    await log.close();
    this.database = await openDisk(disk);
    this.database.clock.set(clock.now());
  }

  check() {
    const indexed = [...this.stored].filter(
      ([, { document, isSkipped }]) => !isSkipped && Object.keys(document).length > 0,
    );
    const model = new Model(new Map(indexed.map(([key, { document }]) => [key, document])));
    const query = (filter, ...options) =>
      this.call("SEARCH.QUERY", "alias", JSON.stringify(filter), "NOCONTENT", "LIMIT", 1000, ...options);
    expect(
      query({}).map(([key]) => key),
      "the order of indexing",
    ).toEqual([...model.documents.keys()]);

    const filter = randomFilter(this.g);
    const [expected, label] = [model.search(filter), JSON.stringify(filter)];
    const hits = query(filter);
    expect(
      hits.map(([key]) => key),
      label,
    ).toEqual(expected.map(([key]) => key));
    for (const [at, [, score]] of hits.entries())
      expect(Number(score), label).toBeCloseTo(expected[at][1], 4);
    expect(this.call("SEARCH.COUNT", "i", label), label).toBe(expected.length);

    const matching = [...model.documents].filter(([key]) => expected.some(([other]) => other === key));
    const byNumber = matching.toSorted(([, a], [, b]) => (a.n?.[0] ?? 99) - (b.n?.[0] ?? 99));
    expect(
      query(filter, "ORDERBY", "n", "ASC", "OFFSET", 1).map(([key]) => key),
      label,
    ).toEqual(byNumber.slice(1).map(([key]) => key));

    const request = {
      tags: { $terms: { field: "tag", order: { key: "asc" } }, $aggs: { n: { $sum: { field: "n" } } } },
    };
    const [, [, buckets]] = this.call("SEARCH.AGGREGATE", "i", label, JSON.stringify(request));
    const tags = [...new Set(matching.flatMap(([, { tag = [] }]) => tag))].sort();
    expect(
      buckets.map(([, key, , count, , [, sum]]) => [toText(key), count, Number(sum)]),
      label,
    ).toEqual(
      tags.map((tag) => {
        const holders = matching.filter(([, document]) => document.tag?.includes(tag));
        return [tag, holders.length, holders.flatMap(([, { n = [] }]) => n).reduce((a, b) => a + b, 0)];
      }),
    );
  }
}

const SEEDS = Array.from({ length: ROUNDS }, (_, round) => FIRST_SEED + round);

test.each(SEEDS)("an index agrees with a scan of every document (SEED=%i)", async (seed) => {
  const g = choices(seed);
  const trial = new Trial(g, TYPES[seed % TYPES.length]);
  const skips = seed % 8 >= 4;
  trial.database = await openDisk(newDisk());
  trial.call("ZADD", "other type", 1, "a");
  g.many(8, 12, () => trial.write());
  const source = trial.type === "STREAM" ? ["s"] : ["PREFIX", 1, "d:"];
  trial.call(
    "SEARCH.CREATE",
    "i",
    "ON",
    trial.type,
    ...source,
    ...(skips ? ["SKIPINITIALSCAN"] : []),
    "SCHEMA",
    ...SCHEMA,
  );
  trial.call("SEARCH.ALIASADD", "alias", "i");
  trial.hasIndex = true;
  for (const entry of trial.stored.values()) entry.isSkipped = skips;
  const rare = ["expire", "expire", "rollBack", "rollBack", "restoreSnapshot", "swapAndBack", "restart"];
  for (let step = 0; step < STEPS; step++) {
    await trial[g.chance(0.7) ? "change" : g.pick(...rare)]();
    trial.check();
  }
  await trial.database.log.close();
});
