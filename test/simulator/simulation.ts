/** One seeded run: its servers, its choices, and the comparison with the twin. */
import { expect } from "vitest";
import { Random } from "../../src/base/random.js";
import { nextTurn } from "../../src/base/timers.js";
import { SavedState } from "../../src/testing/saved-state.js";
import { Vocabulary } from "../differential/vocabulary.js";
import { tempDir } from "../support/folders.js";
import { CommandSource, isAboutData } from "./commands.js";
import { openWorld, type Place } from "./world.js";

const KEYS = ["k0", "k1", "k2", "k3"];

/** A restarted clock begins at the present. Starting later than that keeps keys from expiring meanwhile. */
const START = 4_000_000_000_000;

/** These would stop the server, or set limits that its listeners take from the main database. */
const SERVER_WIDE = /^(?:shutdown|config set|p?sync)/i;

export class Simulation {
  readonly g: Vocabulary;
  readonly dir = tempDir();
  readonly commands: CommandSource;
  readonly anyCommands: CommandSource;
  readonly history: string[] = [];
  readonly snapshots = [];
  subject: Place;
  neighbour: Place;
  twin: Place;
  private worlds = [];

  constructor(readonly seed: number) {
    const random = new Random(seed);
    this.g = new Vocabulary(random, KEYS, KEYS);
    this.commands = new CommandSource(this.g, random, isAboutData);
    this.anyCommands = new CommandSource(this.g, random, (args) => !SERVER_WIDE.test(args.join(" ")));
  }

  async start(options = {}, times = [START, START]) {
    const testsMain = this.seed % 2 === 0;
    const http = this.g.pick(undefined, "node");
    this.worlds.push(await openWorld(testsMain, { dir: this.dir, fsync: "no", http, ...options }));
    this.worlds.push(await openWorld(testsMain, options));
    const [real, plain] = this.worlds;
    [this.subject, this.neighbour, this.twin] = [real.place, real.neighbour, plain.place];
    this.subject.engine.clock.set(times[0]);
    this.neighbour.engine.clock.set(times[1]);
    for (const { engine } of [this.subject, this.neighbour]) engine.clock.advance(0);
  }

  async stop() {
    for (const world of this.worlds.splice(0)) await world.close();
  }

  note(...what: unknown[]) {
    this.history.push(what.map((part) => (typeof part === "string" ? part : JSON.stringify(part))).join(" "));
  }

  /** Sends one request to the twin, and then to the subject with something in its way. */
  async compare(send: (place: Place) => Promise<unknown>) {
    const { subject, twin, g } = this;
    const copy = new SavedState(subject.engine);
    twin.db.restore(copy);
    SavedState.release(copy);
    const seed = g.int(0, 2 ** 30);
    for (const { engine } of [subject, twin]) engine.random = new Random(seed);
    const { label, waitMs, end } = g.pick(...OBSTACLES)(g, subject);
    const answer = send(subject);
    const wasHeld = await heldOrAnswered(subject, answer);
    this.note(`  ${label}, ${wasHeld ? "held" : "not held"}`);
    if (wasHeld) twin.db.clock.advance(waitMs);
    const expected = await send(twin);
    if (!wasHeld) twin.db.clock.advance(waitMs);
    subject.db.clock.advance(waitMs);
    end();
    expect(await answer, "the reply").toEqual(expected);
    // A key stored with a past deadline is swept on some later turn, which only one side may have had.
    for (const { db } of [subject, twin]) db.clock.advance(0);
    expect(subject.data, "the data").toEqual(twin.data);
    await twin.news();
  }
}

async function heldOrAnswered({ engine }: Place, answer: Promise<unknown>) {
  let isAnswered = false;
  const settle = () => {
    isAnswered = true;
  };
  answer.then(settle, settle);
  while (!isAnswered && engine.gate.held.size === 0) await nextTurn();
  return !isAnswered;
}

function fault(rule, waitMs: number, { db }: Place) {
  db.faults.add(rule);
  return { label: `fault ${JSON.stringify(rule)}`, waitMs, end: db.faults.clear };
}

function pause(mode: string, length: number, waitMs: number, { engine: { gate } }: Place) {
  gate.beginPause(mode, length);
  return { label: `pause ${mode}`, waitMs, end: () => gate.endPause() };
}

const nothing = () => ({ label: "no obstacle", waitMs: 0, end() {} });

/** Each ends by the clock, or by hand at once. None may change a reply. */
const OBSTACLES = [
  nothing,
  nothing,
  (g, place) =>
    fault({ key: "no such key", ...g.pick({ error: "ERR" }, { status: 500 }, { drop: "after" }) }, 0, place),
  (g, place) => fault({ delay: 50, times: 1 }, g.pick(0, 50), place),
  (g, place) => pause(g.pick("WRITE", "ALL"), 700, g.pick(0, 700), place),
];
