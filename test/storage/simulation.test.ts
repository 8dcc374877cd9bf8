/** Writes, compactions and rewrites on a simulated disk, with a crash or a fault at every step. SEEDS=n runs more. */
import { describe, expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { nextTurn } from "../../src/base/timers.js";
import type { FsyncMode } from "../../src/engine/journal.js";
import { executeAll } from "../../src/engine/run/transaction.js";
import { Session } from "../../src/engine/session.js";
import { digest } from "../support/engine.js";
import { SimulatedDisk } from "./simulated-disk.js";
import { dataIn, openDisk } from "./support.js";

const SEEDS = Number(process.env.SEEDS ?? 1);
const TURNS = 36;

/** Which steps fail: `count` of them from `first` on. */
interface Fault {
  first: number;
  count: number;
}

function randomCommand(random: Random) {
  const member = `${random.below(5)}`;
  const value = ["\0", "\xc1", "v"][random.below(3)].repeat([1, 40, 700][random.below(3)]);
  const commands = [
    ["SET", `s${member}`, value],
    ["SET", `t${member}`, value, "PX", "30"],
    ["APPEND", "text", member],
    ["HSET", "hash", member, value],
    ["RPUSH", "list", member],
    ["SADD", "set", member],
    ["SPOP", "set"],
    ["MOVE", `s${member}`, "3"],
  ];
  return commands[random.below(commands.length)];
}

/** Returns how many steps the disk took. */
async function simulate(seed: number, fsync: FsyncMode, fault?: Fault) {
  const random = new Random(seed);
  const disk = new SimulatedDisk(new Random(seed + (fault?.first ?? 0)));
  const { engine, clock, log } = await openDisk(disk, { fsync, minCompactionBytes: 5000 });
  const session = new Session(engine, "embedded");

  // Every state that the data has been in, and the newest that a kill and a power cut must each spare.
  const states = [""];
  let acknowledged = 0;
  let durable = 0;
  const remember = () => states.push(digest(engine).join("\n"));
  const acknowledge = (isSynced: boolean) => {
    if (log.failure !== undefined) return;
    acknowledged = states.length - 1;
    if (isSynced || fsync === "always") durable = acknowledged;
  };

  const crashes = [];
  const crash = (when: string) => {
    crashes.push({ when: `a kill ${when}`, files: disk.contents(), oldest: acknowledged });
    crashes.push({ when: `a power cut ${when}`, files: disk.contentsAfterPowerCut(), oldest: durable });
  };
  let steps = 0;
  disk.onStep = (step) => {
    const sinceFault = fault === undefined ? 0 : steps - fault.first;
    if (fault === undefined || (sinceFault > 0 && sinceFault % 7 === 1 && sinceFault < 24)) {
      crash(`before step ${steps} (${step})`);
    }
    steps++;
    return fault !== undefined && sinceFault >= 0 && sinceFault < fault.count ? "EIO" : undefined;
  };

  for (let turn = 0; turn < TURNS; turn++) {
    for (let units = random.below(3); units > 0; units--) {
      // The counter makes every state differ, and shows a unit that is lost, halved or repeated.
      executeAll(session, [["INCR", "before"], randomCommand(random), ["INCR", "after"]]);
      remember();
    }
    const event = random.below(16);
    if (event === 0) log.compact();
    if (event === 1 || event === 2) log.tick();
    if (event === 3) {
      log.sync();
      acknowledge(true);
    }
    if (event === 4) {
      clock.advance(20);
      remember();
    }
    if (event === 5 && log.failure === undefined) {
      engine.keyspace(1).store(`unlogged${turn}`, "v", "set");
      remember();
      try {
        log.rewrite();
      } catch (error) {
        expect(error.message).toMatch(/^MISCONF/);
      }
      acknowledge(true);
    }
    await new Promise<void>((resolve) => log.afterFlush(() => resolve(acknowledge(false))));
  }

  for (let ticks = 0; log.failure !== undefined; ticks++) {
    expect(ticks, "ticks until the service resumes").toBeLessThan(500);
    log.tick();
    await nextTurn();
  }
  crash("at the end");
  disk.onStep = () => undefined;
  await log.close();
  acknowledged = durable = states.length - 1;
  crash("after closing");
  expect(disk.openFiles).toBe(0);

  for (const { when, files, oldest } of crashes) {
    const context = `seed ${seed}, fault ${JSON.stringify(fault)}, ${when}`;
    const data = await dataIn(files).catch((error) => expect.fail(`${context}: ${error.message}`));
    expect(states.lastIndexOf(data), context).toBeGreaterThanOrEqual(oldest);
  }
  return steps;
}

describe.each(["always", "everysec", "no"] as const)("fsync %s", (fsync) => {
  const offset = 1000 * fsync.length;

  test("a crash at any step leaves a whole state, with all that was promised", async () => {
    for (let seed = offset; seed < offset + 3 * SEEDS; seed++) {
      expect(await simulate(seed, fsync)).toBeGreaterThan(TURNS / 2);
    }
  }, 0);

  test("a fault at any step loses nothing that was acknowledged, and passes", async () => {
    for (let seed = offset; seed < offset + SEEDS; seed++) {
      const steps = await simulate(seed, fsync);
      for (let first = 0; first < steps; first++) {
        await simulate(seed, fsync, { first, count: (first + seed) % 3 === 0 ? 6 : 1 });
      }
    }
  }, 0);
});
