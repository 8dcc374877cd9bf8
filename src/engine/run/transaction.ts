/** Several commands as one unit: EXEC's queue, and the transactions that REST takes in one request. */

import { showRefusal } from "../clients/tap.js";
import type { Args, Command } from "../command.js";
import { UNDO_STEP_BYTES } from "../data/undo-log.js";
import type { Engine } from "../engine.js";
import { CANNOT_ROLL_BACK } from "../errors.js";
import { NO_ROOM_TO_WORK } from "../limits/heap-guard.js";
import { type Items, type Reply, ReplyError } from "../reply.js";
import { ReplyList } from "../reply-list.js";
import type { QueuedCommand, Session } from "../session.js";
import { permissionRefusal, refusal, refuseUnknown, resourceRefusal } from "./admission.js";
import { call, reject } from "./dispatch.js";

/** The command that stopped a transaction, by its place in the list. Nothing has changed. */
export class Aborted {
  constructor(
    readonly position: number,
    readonly error: ReplyError,
  ) {}
}

/**
 * Why a queue may not start, for want of memory or of the disk. A script asks about memory only as it
 * runs, so the verdict is fetched for it here, before the first command.
 */
export function queueRefusal(engine: Engine, queue: readonly QueuedCommand[]): ReplyError | undefined {
  let refused: ReplyError | undefined;
  for (const { command } of queue) {
    refused ??= resourceRefusal(engine, command);
    if (command.group === "scripting" && command.mayWrite) engine.unit.memoryVerdict();
  }
  return refused;
}

/** Runs commands that `queueRefusal` has passed. Permissions are checked again: one of them may change them. */
export function runQueue(session: Session, queue: readonly QueuedCommand[]): Items {
  const replies = new ReplyList(session, true);
  for (const queued of queue) replies.add(runQueued(session, queued, replies));
  return replies.finish();
}

function runQueued(session: Session, { command, args }: QueuedCommand, earlier: ReplyList): Reply {
  const { heapGuard } = session.engine;
  if (earlier.fillsHeap) return NO_ROOM_TO_WORK;
  if (command.grows && heapGuard.stopsUnit()) return heapGuard.refusal;
  session.isInExec = true;
  try {
    return permissionRefusal(session, command, args) ?? call(session, command, args);
  } finally {
    session.isInExec = false;
  }
}

/** As MULTI and EXEC: nothing runs unless all are admitted, and a failure then stops no other command. */
export function executeAll(session: Session, commands: readonly Args[]): Items | Aborted {
  return session.engine.atomically(() => {
    const queue = admitAll(session, commands);
    return queue instanceof Aborted ? queue : runQueue(session, queue);
  }, session);
}

/** All or nothing: after a failure, nothing is changed, logged, published or woken. */
export function executeAllOrNothing(session: Session, commands: readonly Args[]): Items | Aborted {
  const engine = session.engine;
  return engine.atomically(() => {
    const queue = admitAll(session, commands);
    if (queue instanceof Aborted) return queue;
    const irreversible = queue.findIndex(({ command }) => command.isIrreversible);
    if (irreversible >= 0) {
      showRefusal(session, queue[irreversible].command, queue[irreversible].args, CANNOT_ROLL_BACK);
      return new Aborted(irreversible, CANNOT_ROLL_BACK);
    }
    const changes = queue.reduce((sum, { command, args }) => sum + (command.mayWrite ? args.length : 0), 0);
    if (!engine.heapGuard.hasRoom(changes * UNDO_STEP_BYTES)) return new Aborted(0, NO_ROOM_TO_WORK);
    return engine.unit.reversibly(
      () => runUntilFailure(session, queue),
      (outcome) => !(outcome instanceof Aborted),
    );
  }, session);
}

/**
 * Runs commands that depend on each other's replies as one unit, all or nothing. `outline` has those that
 * `work` may run, so that it is refused before it begins. The first error reply ends it, and is its reply.
 */
export function executeInSteps(
  session: Session,
  outline: readonly Args[],
  work: (call: (args: Args) => Reply) => Reply,
): Reply {
  const { engine } = session;
  const step = (args: Args): Reply => {
    const command = engine.commands.find(args) as Command;
    const refused = permissionRefusal(session, command, args);
    const reply =
      refused === undefined ? call(session, command, args) : reject(session, command, args, refused);
    if (reply instanceof ReplyError) throw reply;
    return reply;
  };
  return engine.atomically(() => {
    const queue = admitAll(session, outline);
    if (queue instanceof Aborted) return queue.error;
    try {
      return engine.unit.reversibly(
        () => work(step),
        () => true,
      );
    } catch (thrown) {
      if (thrown instanceof ReplyError) return thrown;
      throw thrown;
    }
  }, session);
}

function admitAll(session: Session, commands: readonly Args[]): QueuedCommand[] | Aborted {
  const queue: QueuedCommand[] = [];
  for (const args of commands) {
    const command = session.engine.commands.find(args);
    if (command === undefined)
      return new Aborted(queue.length, reject(session, command, args, refuseUnknown(session, args)));
    const refused = refusal(session, command, args);
    if (refused !== undefined) return new Aborted(queue.length, reject(session, command, args, refused));
    queue.push({ command, args });
  }
  const refused = queueRefusal(session.engine, queue);
  if (refused === undefined) return queue;
  for (const { command, args } of queue) showRefusal(session, command, args, refused);
  return new Aborted(0, refused);
}

function runUntilFailure(session: Session, queue: readonly QueuedCommand[]): Items | Aborted {
  const replies = new ReplyList(session, true);
  for (const queued of queue) {
    const reply = runQueued(session, queued, replies);
    if (reply instanceof ReplyError) return new Aborted(replies.length, reply);
    replies.add(reply);
  }
  return replies.finish();
}
