/** What can happen next. Each action checks the property that it puts at risk. */
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { expect } from "vitest";
import { Feed } from "../../src/apis/admin/inspection/feed.js";
import { Meter } from "../../src/apis/admin/inspection/meter.js";
import { InputBuffer } from "../../src/base/input-buffer.js";
import { typeOf } from "../../src/engine/data/key-table.js";
import { Snapshot } from "../../src/engine/data/snapshot.js";
import { PRIVATE_KEYSPACE } from "../../src/engine/engine.js";
import { EVICTION_POLICIES } from "../../src/engine/limits/settings.js";
import { Session } from "../../src/engine/session.js";
import { readRdb } from "../../src/rdb/read-file.js";
import { rdbPieces } from "../../src/rdb/write-file.js";
import { hasRdbForm } from "../../src/rdb/write-value.js";
import { compacted, dataIn } from "../storage/support.js";
import { createTestEngine, digest } from "../support/engine.js";
import { unpackAll } from "../support/forms.js";
import { encodeCommand } from "../support/resp-client.js";
import type { Simulation } from "./simulation.js";
import { batchRequest, fitsJson, type RequestMaker, USERS } from "./world.js";

const REQUESTS = Object.values(
  import.meta.glob<RequestMaker>("./requests/*.ts", { eager: true, import: "default" }),
);

const FAILS = ["EVAL", "return redis.error_reply('ERR on purpose')", "0"];

function jsonCommands({ g, commands }: Simulation) {
  return g.many(1, 6, () => commands.next()).filter((args) => fitsJson([args]));
}

async function sendCommands(sim: Simulation) {
  const { g } = sim;
  const commands = g.many(1, g.pick(1, 1, 4), () => sim.commands.next());
  const user = g.pick(...USERS);
  const ways = [
    2,
    3,
    ...(commands.length === 1 ? ["embedded"] : []),
    ...(fitsJson(commands) ? ["socket", "fetch"] : []),
  ];
  const way = g.pick(...ways);
  const path = g.pick("/pipeline", "/multi-exec", "/transaction");
  sim.note(`${user} by ${way}`, way === "socket" || way === "fetch" ? path : "", commands);
  await sim.compare((place) => {
    if (way === "embedded") return place.embedded(commands[0]);
    if (typeof way === "number") return place.resp(way, user, commands);
    return place.http(way, user, batchRequest(path, commands));
  });
}

async function sendRequest(sim: Simulation) {
  const { g } = sim;
  const [request, user] = [g.pick(...REQUESTS)(g, sim.subject.name), g.pick(...USERS)];
  sim.note(user, request);
  await sim.compare((place) => place.http("socket", user, request));
}

async function rollBack(sim: Simulation) {
  const { subject } = sim;
  const script = `return ${sim.history.length}`;
  const commands = [["SCRIPT", "LOAD", script], ...jsonCommands(sim), FAILS];
  sim.note(commands);
  const before = subject.data;
  const answer = await subject.http("fetch", "owner", batchRequest("/transaction", commands));
  expect(answer).toMatch(/^400 /);
  expect(subject.data, "the data after a rollback").toEqual(before);
  expect(await subject.news(), "what clients heard of it").toEqual([]);
  const sha = subject.db.call("EVAL", "return redis.sha1hex(ARGV[1])", 0, script);
  expect(subject.db.call("SCRIPT", "EXISTS", sha)).toEqual([0]);
}

function takeSnapshot({ subject, snapshots }: Simulation) {
  snapshots.push({ snapshot: subject.db.snapshot(), data: subject.data });
}

function restoreSnapshot({ subject, snapshots, g }: Simulation) {
  if (snapshots.length === 0) return;
  const { snapshot, data } = g.pick(...snapshots);
  subject.db.restore(snapshot);
  expect(subject.data, "the restored data").toEqual(data);
}

function advanceClock({ subject, g }: Simulation) {
  subject.db.clock.advance(g.pick(1, 999, 100_000, 3_000_000));
}

/** Whatever the transaction's commands add, the keys that it counts first are still there at its end. */
async function evict(sim: Simulation) {
  const { subject, g } = sim;
  const { engine } = subject;
  const grow = ["SETRANGE", `big${g.int(0, 1)}`, "3000", "x"];
  const path = g.pick("/multi-exec", "/transaction");
  // The twin does not cache this script, so it must be one that no written case asks for.
  const commands = [g.pick(grow, ["PING"]), ["DBSIZE"], ["EVAL", "return 1 -- evicts", "0"], ["DBSIZE"]];
  const policy = g.pick(...EVICTION_POLICIES);
  sim.note(policy, path, commands);
  engine.setEvictionPolicy(policy);
  engine.settings.maxMemoryBytes = Math.ceil(engine.dataBytes * g.pick(0.7, 1.01)) + 200;
  const fails = path === "/transaction" && g.chance(0.3);
  const answer = await subject.http(
    "fetch",
    "owner",
    batchRequest(path, fails ? [...commands, FAILS] : commands),
  );
  engine.settings.maxMemoryBytes = 0;
  engine.setEvictionPolicy("noeviction");
  if (!answer.startsWith("200")) {
    expect(answer).toMatch(/OOM|on purpose|not available/);
    return;
  }
  const [, first, script, last] = JSON.parse(answer.slice(4));
  expect([script, last]).toEqual([{ result: 1 }, first]);
}

/** The commands that follow then meet a small collection in the form of a large one. */
function unpackCollections({ subject }: Simulation) {
  const before = subject.data;
  unpackAll(subject.engine);
  expect(subject.data, "the unpacked data").toEqual(before);
}

/** Whatever the commands have made of Redis's types comes back from an RDB file as it was. */
function passThroughRdb({ subject }: Simulation) {
  const snapshot = new Snapshot(subject.engine);
  const entries = [...snapshot.entries()].filter(
    ({ keyspace, value }) => keyspace !== PRIVATE_KEYSPACE && hasRdbForm(typeOf(value)),
  );
  const file = Buffer.concat([...rdbPieces(12, [], entries)]);
  snapshot.release();
  const { engine } = createTestEngine();
  for (const { keyspace, key, value, deadline } of readRdb(new InputBuffer(file), engine.limits))
    engine.keyspace(keyspace).table.put(key, value, deadline, 0);
  expect(digest(engine)).toHaveLength(entries.length);
  expect(subject.data, "the data from an RDB file").toEqual(expect.arrayContaining(digest(engine)));
}

function startCompaction({ subject }: Simulation) {
  subject.engine.journal.compact();
}

function switchStrictMode({ subject, twin, g }: Simulation) {
  const strict = g.chance(0.25);
  for (const { engine } of [subject, twin]) engine.settings.strict = strict;
}

/** The console's feed and meter then hear of every command, and must change nothing. */
function switchWatching({ subject, neighbour, g }: Simulation) {
  const isOn = g.chance(0.7);
  for (const { engine } of [subject, neighbour]) {
    engine.taps.clear();
    if (!isOn) continue;
    const reader = new Session(engine, "rest");
    reader.link = { push: JSON.parse };
    engine.taps.set(reader, new Feed(reader, "console:1")).set(Meter, new Meter(engine));
  }
}

/** Reads the files as a kill would leave them. Nothing is flushed first but by the reply to a PING. */
async function readLog({ subject, dir }: Simulation) {
  await compacted(subject);
  await subject.news();
  const folder = subject.name === "main" ? dir : join(dir, "databases", subject.name);
  const newest = readdirSync(folder)
    .filter((name) => name.endsWith(".log"))
    .sort()
    .at(-1);
  const data = await dataIn([[newest, readFileSync(join(folder, newest))]]);
  expect(data, "the data in the log").toBe(subject.data.join("\n"));
}

async function restart(sim: Simulation) {
  const places = () => [sim.subject, sim.neighbour];
  for (const { db } of places()) db.clock.advance(0);
  const before = places().map(({ data }) => data);
  const times = places().map(({ db }) => db.clock.now());
  const options = sim.g.pick({}, { strict: true }, { maxMemory: 1 });
  sim.note(options);
  await sim.stop();
  await sim.start(options, times);
  expect(
    places().map(({ data }) => data),
    "the data after a restart",
  ).toEqual(before);
  for (const { engine } of [...places(), sim.twin]) {
    Object.assign(engine.settings, { strict: false, maxMemoryBytes: 0 });
  }
}

/** The client hangs up at once, which ends any command that waits. */
export async function useNeighbour(sim: Simulation) {
  const { subject, neighbour, g } = sim;
  const login = ["AUTH", subject.served.token];
  const namesake = ["ACL", "SETUSER", "limited", "on", "nopass", "+@all", "~*"];
  const extra = g.pick([], [], [namesake], [["MULTI"], login, ["SET", "k0", "stray"], ["EXEC"]]);
  const drawn = g.many(1, 12, () => sim.anyCommands.next());
  const commands = [["AUTH", neighbour.served.token], ...extra, ...drawn];
  sim.note(commands.slice(1));
  const before = subject.data;
  neighbour.engine.settings.maxBulkBytes = subject.engine.settings.maxBulkBytes;
  const socket = connect(neighbour.port, "127.0.0.1")
    .on("error", () => {})
    .resume();
  socket.end(commands.map(encodeCommand).join(""), "latin1");
  await once(socket, "close");
  // A key that it stored with a past deadline would otherwise go during the next action.
  neighbour.db.clock.advance(0);
  expect(subject.data, "the data beside a busy neighbour").toEqual(before);
  expect(await subject.news(), "what clients heard of the neighbour").toEqual([]);
}

/** Each action, with how often it is drawn. */
export const ACTIONS: [(sim: Simulation) => unknown, number][] = [
  [sendCommands, 120],
  [sendRequest, 12 * REQUESTS.length],
  [rollBack, 12],
  [useNeighbour, 8],
  [unpackCollections, 12],
  [advanceClock, 5],
  [evict, 4],
  [readLog, 4],
  [passThroughRdb, 4],
  [switchStrictMode, 3],
  [switchWatching, 3],
  [startCompaction, 3],
  [takeSnapshot, 2],
  [restoreSnapshot, 2],
  [restart, 1],
];

export const LAST_ACTIONS = [readLog, restart];
