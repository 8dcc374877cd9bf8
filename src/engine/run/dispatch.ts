/**
 * The one way in. Every edge hands `execute` a command and gets a reply; EXEC, scripts and the log's
 * replay meet it in `call`.
 */

import { elapsedMs } from "../../base/timers.js";
import { STRING_OVERHEAD } from "../../values/container.js";
import { BLOCKED } from "../clients/blocking.js";
import { feedMonitors } from "../clients/monitor.js";
import { showRefusal } from "../clients/tap.js";
import type { Args, Command } from "../command.js";
import type { Engine } from "../engine.js";
import { NO_ROOM_TO_WORK } from "../limits/heap-guard.js";
import { MIN_CHECKED_BYTES } from "../limits/heap-room.js";
import type { Settings } from "../limits/settings.js";
import { type Reply, ReplyError, Status } from "../reply.js";
import type { Session, Transaction } from "../session.js";
import { refusal, refuseUnknown } from "./admission.js";
import { LatencySpikes } from "./latency-spikes.js";

const QUEUED = new Status("QUEUED");

/** Its entry in the queue, and the array of its arguments. */
const QUEUED_COMMAND_OVERHEAD = 224;

/** Timing a brief command would double its cost, and only a threshold below this could catch one. */
const BRIEF_MICROSECONDS = 1000;
const MAX_BRIEF_ARGUMENTS = 256;

/** Runs a client's command, which has at least a name. Only a broken invariant throws. */
export function execute(session: Session, args: Args): Reply {
  const engine = session.engine;
  engine.unit.begin(session);
  session.lastActive = engine.clock.recent();
  let reply: Reply;
  try {
    reply = admitAndCall(session, args);
  } finally {
    finishUnit(engine);
  }
  return session.tracker === undefined ? reply : session.tracker.follow(reply);
}

/** Commits the unit, then lets blocked commands have what it brought. */
export function finishUnit(engine: Engine): void {
  engine.unit.commit();
  if (!engine.blocking.hasReady) return;
  engine.blocking.serveReady(({ session, command, args }) => {
    engine.unit.client = session;
    const reply = run(session, command, args);
    engine.unit.commit();
    return reply;
  });
}

/** Runs a command that has been admitted, inside the current unit. */
export function call(session: Session, command: Command, args: Args): Reply {
  const { monitors, taps } = session.engine;
  const isWatched = monitors.size > 0 || taps.size > 0;
  return isWatched ? showAndCall(session, command, args) : countAndRun(session, command, args);
}

function showAndCall(session: Session, command: Command, args: Args): Reply {
  // A script is shown before the commands that it runs; anything else once it is known to have run.
  const showsFirst = command.group === "scripting";
  if (showsFirst) feedMonitors(session, command, args);
  const endings = Array.from(session.engine.taps.values(), (tap) => tap.onCall(session, command, args));
  let reply: Reply | undefined;
  try {
    reply = countAndRun(session, command, args);
    if (!showsFirst) feedMonitors(session, command, args);
    return reply;
  } finally {
    for (const end of endings) end?.(reply);
  }
}

function countAndRun(session: Session, command: Command, args: Args): Reply {
  const engine = session.engine;
  const errorRepliesBefore = engine.stats.errorReplies;
  const isTimed = args.length > MAX_BRIEF_ARGUMENTS || !engine.stats.timings.skips(command.id);
  const started = isTimed ? elapsedMs() : 0;
  const reply = run(session, command, args);
  if (isTimed) noteDuration(session, command, args, elapsedMs() - started);
  const stats = engine.stats;
  stats.commands++;
  stats.calls[command.id]++;
  if (reply instanceof ReplyError) stats.countFailure(command.id, reply.text, errorRepliesBefore);
  return reply;
}

/** Runs a handler and logs what it changed. Nothing is checked, counted or shown. */
export function run(session: Session, command: Command, args: Args): Reply {
  const engine = session.engine;
  const changesBefore = engine.changes;
  session.hasLogged = false;
  let reply: Reply;
  try {
    if (args.length > MAX_BRIEF_ARGUMENTS) engine.heapGuard.demand(args.length * bytesPerArgument(command));
    reply = engine.tracking.isOn ? engine.tracking.run(session, command, args) : command.run(session, args);
  } catch (thrown) {
    if (!(thrown instanceof ReplyError)) throw thrown;
    reply = thrown;
  }
  if (command.writes && engine.changes !== changesBefore && !session.hasLogged) {
    engine.unit.recordWrite(session.keyspace.index, args);
  }
  return reply;
}

/** About the most that a command builds from one argument: a subscription or a watch, an entry, or a reply. */
function bytesPerArgument({ group, grows }: Command): number {
  return group === "pubsub" || group === "transactions" ? 640 : grows ? 112 : 80;
}

/** Counts and shows a command that was not admitted. */
export function reject(
  session: Session,
  command: Command | undefined,
  args: Args,
  error: ReplyError,
): ReplyError {
  showRefusal(session, command, args, error);
  const stats = session.engine.stats;
  if (command !== undefined) stats.rejections[command.id]++;
  stats.countError(error.text);
  session.engine.tracking.endException(session);
  if (session.transaction === undefined) return error;
  if (command?.name !== "exec") {
    session.transaction.isDoomed = true;
    return error;
  }
  session.transaction = undefined;
  session.unwatch();
  session.engine.tracking.endException(session);
  return new ReplyError(`EXECABORT Transaction discarded because of: ${error.text.replace(/^ERR /, "")}`);
}

function admitAndCall(session: Session, args: Args): Reply {
  const engine = session.engine;
  const command = engine.commands.find(args);
  if (command === undefined) return reject(session, undefined, args, refuseUnknown(session, args));
  session.lastCommand = command;
  const refused = refusal(session, command, args);
  if (refused !== undefined) return reject(session, command, args, refused);
  if (session.transaction !== undefined && !command.has("unqueued"))
    return enqueue(session, session.transaction, command, args);
  const reply = call(session, command, args);
  if (reply === BLOCKED && session.wait !== undefined)
    engine.blocking.park(session, command, args, session.wait);
  return reply;
}

function enqueue(session: Session, transaction: Transaction, command: Command, args: Args): Reply {
  const { maxQueryBytes } = session.engine.settings;
  const bytesBefore = transaction.bytes;
  transaction.bytes += QUEUED_COMMAND_OVERHEAD;
  for (const argument of args) transaction.bytes += STRING_OVERHEAD + argument.length;
  if (transaction.bytes > maxQueryBytes) {
    const text = `ERR transaction is larger than ${maxQueryBytes} bytes (client-query-buffer-limit)`;
    return reject(session, command, args, new ReplyError(text));
  }
  const isAtNextStep = transaction.bytes % MIN_CHECKED_BYTES < transaction.bytes - bytesBefore;
  if (isAtNextStep && !transaction.isDoomed && !session.engine.heapGuard.hasRoom(MIN_CHECKED_BYTES)) {
    transaction.queue.length = 0;
    return reject(session, command, args, NO_ROOM_TO_WORK);
  }
  if (!transaction.isDoomed) transaction.queue.push({ command, args });
  return QUEUED;
}

function seeksBriefCommands({ slowlogThresholdMicroseconds: threshold }: Settings): boolean {
  return threshold < BRIEF_MICROSECONDS && threshold >= 0;
}

/** To SLOWLOG and LATENCY, a transaction or script is one command. */
function noteDuration(session: Session, command: Command, args: Args, milliseconds: number): void {
  const { engine } = session;
  const isSampled =
    command.isBrief && args.length <= MAX_BRIEF_ARGUMENTS && !seeksBriefCommands(engine.settings);
  const calls = isSampled ? engine.stats.timings.sample(command.id) : 1;
  engine.stats.timings.add(command.id, milliseconds * 1000, calls);
  if (session.isInExec || session.origin === "script") return;
  const { slowlogThresholdMicroseconds, latencyThresholdMs } = engine.settings;
  const microseconds = Math.round(milliseconds * 1000);
  if (microseconds >= slowlogThresholdMicroseconds && slowlogThresholdMicroseconds >= 0)
    engine.slowlog.add(session, command.shown(args), microseconds);
  if (milliseconds >= latencyThresholdMs && latencyThresholdMs > 0) {
    const event = command.isFast ? "fast-command" : "command";
    engine.service(LatencySpikes).add(event, engine.now, Math.floor(milliseconds));
  }
}
