/** Several commands as one unit: EXEC's queue, and the transactions that REST takes in one request. */

import type { Args } from "../command.js";
import { reversibly } from "../data/undo-log.js";
import { HEAP_IS_FULL } from "../limits/heap-guard.js";
import { type Reply, ReplyError } from "../reply.js";
import type { QueuedCommand, Session } from "../session.js";
import { permissionRefusal, refusal, refuseUnknown } from "./admission.js";
import { call, reject } from "./dispatch.js";

/** The command that stopped a transaction, by its place in the list. Nothing has changed. */
export class Aborted {
  constructor(
    readonly position: number,
    readonly error: ReplyError,
  ) {}
}

/** Runs admitted commands in the current unit. Permissions are checked again: one of them may change them. */
export function runQueue(session: Session, queue: readonly QueuedCommand[]): Reply[] {
  session.isInExec = true;
  try {
    return queue.map(({ command, args }) => {
      if (command.grows && session.engine.heapGuard.isExhausted()) return HEAP_IS_FULL;
      return permissionRefusal(session, command, args) ?? call(session, command, args);
    });
  } finally {
    session.isInExec = false;
  }
}

/** As MULTI and EXEC: nothing runs unless all are admitted, and a failure then stops no other command. */
export function executeAll(session: Session, commands: readonly Args[]): Reply[] | Aborted {
  return session.engine.atomically(() => {
    const queue = admitAll(session, commands);
    return queue instanceof Aborted ? queue : runQueue(session, queue);
  });
}

/** All or nothing: after a failure, nothing is changed, logged, published or woken. */
export function executeAllOrNothing(session: Session, commands: readonly Args[]): Reply[] | Aborted {
  const engine = session.engine;
  return engine.atomically(() => {
    const queue = admitAll(session, commands);
    if (queue instanceof Aborted) return queue;
    const irreversible = queue.findIndex(
      ({ command }) => command.has("admin") || command.has("irreversible"),
    );
    if (irreversible >= 0) {
      return new Aborted(irreversible, new ReplyError("ERR this command cannot be rolled back"));
    }
    // Evictions made room for the transaction, and stand even if it fails.
    engine.commit();
    return reversibly(engine, () => runUntilFailure(session, queue), Array.isArray);
  });
}

function admitAll(session: Session, commands: readonly Args[]): QueuedCommand[] | Aborted {
  const queue: QueuedCommand[] = [];
  for (const args of commands) {
    const command = session.engine.commands.find(args);
    if (command === undefined)
      return new Aborted(queue.length, reject(session, command, refuseUnknown(session, args)));
    const refused = refusal(session, command, args);
    if (refused !== undefined) return new Aborted(queue.length, reject(session, command, refused));
    queue.push({ command, args });
  }
  return queue;
}

function runUntilFailure(session: Session, queue: readonly QueuedCommand[]): Reply[] | Aborted {
  const replies: Reply[] = [];
  for (const queued of queue) {
    const [reply] = runQueue(session, [queued]);
    if (reply instanceof ReplyError) return new Aborted(replies.length, reply);
    replies.push(reply);
  }
  return replies;
}
