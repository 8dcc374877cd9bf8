import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "vitest";
import { Realms } from "../../src/access/realms.js";
import { REDIS_SERVICE } from "../../src/apis/redis/service.js";
import { COMMANDS } from "../../src/commands/index.js";
import { Clock } from "../../src/engine/clock.js";
import { Engine } from "../../src/engine/engine.js";
import { openStore } from "../../src/storage/store.js";
import {
  digest,
  expectMemoryToReturn,
  expectReplayToMatch,
  expectValuesToSurviveDump,
  holdSnapshot,
  RecordingJournal,
} from "../support/engine.js";
import type { Session } from "./target.js";

export const TOKEN = "differential";

/** Gives an empty engine a journal, and later checks that replaying it gives the engine's data. */
export type Logging = (
  engine: Engine,
) => Promise<{ verify(): Promise<void> | void; close(): Promise<void> | void }>;

export const inMemory: Logging = async (engine) => {
  const journal = new RecordingJournal();
  engine.journal = journal;
  return { verify: () => expectReplayToMatch(engine, journal), close() {} };
};

export const onDisk: Logging = async (engine) => {
  const dir = mkdtempSync(join(tmpdir(), "stashling-differential-"));
  const options = { dir, fsync: "no", onWarning: expect.fail } as const;
  let store = await openStore(engine, options);
  return {
    async verify() {
      // Keys that are due must go on both sides, or the comparison would race the sweep.
      engine.clock.advance(0);
      await store.close();
      engine.journal = undefined;
      const restarted = new Engine(COMMANDS, { clock: engine.clock });
      store = await openStore(restarted, options);
      engine.clock.advance(0);
      restarted.close();
      expect(digest(restarted), "data after a restart").toEqual(digest(engine));
    },
    async close() {
      await store.close();
      rmSync(dir, { recursive: true });
    },
  };
};

/** An engine with a manual clock, and every part of a session but the way to connect. */
export async function openCheckedEngine(
  logging: Logging,
): Promise<Omit<Session, "connect"> & { engine: Engine }> {
  const engine = new Engine(COMMANDS, { clock: new Clock("manual"), seed: 1 });
  // All but the shortest lists are then spooled, as the largest are in use.
  engine.settings.maxReplyTreeBytes = 150;
  const log = await logging(engine);
  let expectSnapshotIntact = () => {};
  return {
    engine,
    sleep: (ms) => engine.clock.advance(ms),
    midway() {
      expectSnapshotIntact();
      expectSnapshotIntact = holdSnapshot(engine);
    },
    async verify() {
      await log.verify();
      expectValuesToSurviveDump(engine);
      expectMemoryToReturn(engine);
      expectSnapshotIntact();
    },
    close() {
      engine.close();
      return log.close();
    },
  };
}

/** Moves the manual clock to the timeout of a client that is blocked. */
export function timeOut(engine: Engine, sessionId: number) {
  const timer = [...engine.sessions].find(({ id }) => id === sessionId)?.waiter?.timer;
  if (timer) engine.clock.advance(engine.clock.remainingMs(timer));
}

/** The options that make a listener serve an engine on a free loopback port. */
export function loopbackFor(engine: Engine) {
  const tokens = { token: TOKEN, readonlyToken: `${TOKEN}-read-only` };
  return {
    realms: new Realms({ name: "main", engine, tokens }),
    services: [REDIS_SERVICE],
    host: "127.0.0.1",
    port: 0,
  };
}
