/** An engine to test against, and the checks that must hold for it whatever it was sent. */

import { expect } from "vitest";
import { asBytes } from "../../src/base/bytes.js";
import { COMMANDS } from "../../src/commands/index.js";
import { Clock } from "../../src/engine/clock.js";
import type { Args } from "../../src/engine/command.js";
import type { Value } from "../../src/engine/data/key-table.js";
import { Snapshot } from "../../src/engine/data/snapshot.js";
import { Engine } from "../../src/engine/engine.js";
import type { Journal } from "../../src/engine/journal.js";
import { execute } from "../../src/engine/run/dispatch.js";
import { Replay } from "../../src/engine/run/replay.js";
import { Session } from "../../src/engine/session.js";
import type { Atom, Container } from "../../src/values/container.js";
import { CONTAINER_TYPES } from "../../src/values/container-types.js";
import { keysOf, valuesOf } from "../../src/values/tables/dict.js";
import { toPlain, toValues } from "./replies.js";
import type { Argument } from "./resp-client.js";

/** The atoms in a row of each type whose rows have no promised order. */
const UNORDERED_ROW_WIDTH = { hash: 3, set: 1 };

interface Frame {
  time: number;
  effects: { keyspace: number; effect: Args }[];
}

/** A journal that keeps its frames in memory. */
export class RecordingJournal implements Journal {
  readonly frames: Frame[] = [];
  readonly pending = false;
  readonly failure = undefined;
  readonly status = {
    fsync: "no",
    logBytes: 0,
    baseBytes: 0,
    isCompacting: false,
    compactions: 0,
    lastCompactionFailed: false,
    savedAt: 0,
  } as const;
  private open: Frame["effects"] = [];

  /** Every effect so far, as words joined by spaces. */
  get effects() {
    return this.frames.flatMap((frame) => frame.effects.map(({ effect }) => effect.join(" ")));
  }

  record(keyspace: number, effect: Args) {
    this.open.push({ keyspace, effect: [...effect] });
  }

  commit(time: number) {
    if (this.open.length > 0) this.frames.push({ time, effects: this.open });
    this.open = [];
  }

  discard() {
    this.open = [];
  }

  flush() {}

  sync() {}

  compact() {}

  rewrite() {}

  afterFlush(callback: () => void) {
    queueMicrotask(callback);
  }
}

/**
 * An engine with a manual clock and a recording journal. Arguments are one-byte strings. `call` gives
 * a reply as plain RESP2 data and throws an error reply; `reply` gives it as the engine made it.
 */
export function createTestEngine(seed = 1) {
  const clock = new Clock("manual");
  const engine = new Engine(COMMANDS, { clock, seed });
  const journal = new RecordingJournal();
  engine.journal = journal;
  const session = new Session(engine, "embedded");
  const reply = (...args: Argument[]) =>
    execute(
      session,
      args.map((arg) => asBytes(`${arg}`)),
    );
  const call = (...args: Argument[]) => toPlain(toValues(reply(...args), 2)[0]);
  return { engine, clock, journal, session, reply, call };
}

/** All stored data as readable lines, which are equal exactly when the data is. */
export function digest(engine: Engine) {
  const snapshot = new Snapshot(engine);
  const lines = digestSnapshot(snapshot);
  snapshot.release();
  return [...lines, ...Array.from(engine.userDefinitions.values(), (words) => words.join(" ")).sort()];
}

function digestSnapshot(snapshot: Snapshot) {
  const keys = Array.from(
    snapshot.entries(),
    ({ keyspace, key, value, deadline }) =>
      `${keyspace} ${JSON.stringify(key)} until ${deadline}: ${describeValue(value)}`,
  );
  return [
    ...keys,
    ...Array.from(snapshot.libraries, (library) => `library ${JSON.stringify(library)}`),
  ].sort();
}

function describeValue(value: Value) {
  if (typeof value === "string") return `string ${JSON.stringify(value)}`;
  const atoms = [...value.dump()].flat();
  if (value.type === "string") return describeValue(asBytes(atoms.join("")));
  const width = UNORDERED_ROW_WIDTH[value.type] ?? atoms.length;
  const rows: string[] = [];
  for (let at = 0; at < atoms.length; at += width) {
    rows.push(
      atoms
        .slice(at, at + width)
        .map(describeAtom)
        .join(" "),
    );
  }
  return `${value.type} ${rows.sort().join(", ")}`;
}

function describeAtom(atom: Atom) {
  if (typeof atom === "string") return JSON.stringify(atom);
  return Object.is(atom, -0) ? "-0" : `${atom}`;
}

/** The journal, replayed a day later with other random numbers, gives the same data. */
export function expectReplayToMatch(engine: Engine, journal: RecordingJournal) {
  const clock = new Clock("manual");
  clock.advance(86_400_000);
  const copy = new Engine(COMMANDS, { clock, seed: 987 });
  const replay = new Replay(copy);
  for (const { time, effects } of journal.frames) {
    for (const { keyspace, effect } of effects) {
      const error = replay.apply(time, keyspace, effect);
      if (error)
        throw new Error(`The logged effect ${JSON.stringify(effect)} fails on replay: ${error.text}`);
    }
  }
  expect(digest(copy), "data after replaying the journal").toEqual(digest(engine));
  copy.close();
}

export function expectValuesToSurviveDump(engine: Engine) {
  for (const value of engine.keyspaces.flatMap(({ table }) => valuesOf(table))) {
    if (typeof value === "string") continue;
    expect(value.isEmpty, `whether an empty ${value.type} is stored`).toBe(false);
    expect(describeValue(reload(value)), "a value after dump and load").toBe(describeValue(value));
    expect(describeValue(value.clone()), "a clone").toBe(describeValue(value));
  }
}

function reload(container: Container) {
  const type = CONTAINER_TYPES.get(container.type);
  if (!type) throw new Error(`The type ${container.type} is not in CONTAINER_TYPES`);
  const copy = new type();
  for (const chunk of container.dump()) copy.load(chunk);
  copy.finishLoad();
  return copy;
}

/** Takes a snapshot. The function returned checks that nothing since has changed it. */
export function holdSnapshot(engine: Engine) {
  const snapshot = new Snapshot(engine);
  const before = digestSnapshot(snapshot);
  return () => {
    expect(digestSnapshot(snapshot), "a snapshot after later writes").toEqual(before);
    snapshot.release();
  };
}

/** Deletes every key, one by one. */
export function expectMemoryToReturn(engine: Engine) {
  engine.atomically(() => {
    for (const keyspace of engine.allKeyspaces) {
      for (const key of keysOf(keyspace.table)) keyspace.remove(key);
    }
  });
  expect(engine.dataBytes, "bytes counted with no keys left").toBe(0);
}
