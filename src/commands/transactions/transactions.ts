import { Watcher } from "../../engine/clients/watcher.js";
import { type Family, keyRange } from "../../engine/command.js";
import { NIL_ARRAY, OK, type Reply, ReplyError } from "../../engine/reply.js";
import { queueRefusal, runQueue } from "../../engine/run/transaction.js";
import type { QueuedCommand, Session, Transaction } from "../../engine/session.js";

function endTransaction(session: Session, commandName: string): Transaction {
  const transaction = session.transaction;
  if (transaction === undefined) throw new ReplyError(`ERR ${commandName} without MULTI`);
  session.transaction = undefined;
  return transaction;
}

/** A unit belongs to one database, so the commands after such a login would run in the wrong one. */
function loginRefusal({ link }: Session, queue: readonly QueuedCommand[]): ReplyError | undefined {
  const leaves = queue.some(({ command, args }) => {
    const credentials = command.spec.credentials?.(args);
    return credentials !== undefined && link?.leadsElsewhere?.(...credentials);
  });
  return leaves ? new ReplyError("ERR a transaction cannot log in to another database") : undefined;
}

function exec(session: Session): Reply {
  const { queue, isDoomed } = endTransaction(session, "EXEC");
  // Memory or the disk may have run out since the commands were queued.
  const refused = loginRefusal(session, queue) ?? queueRefusal(session.engine, queue);
  const sawChange = session.watcher?.sawChange();
  session.unwatch();
  if (refused !== undefined)
    throw new ReplyError(`EXECABORT Transaction discarded because of: ${refused.text}`);
  if (isDoomed) throw new ReplyError("EXECABORT Transaction discarded because of previous errors.");
  return sawChange ? NIL_ARRAY : runQueue(session, queue);
}

export const transactions: Family = {
  group: "transactions",
  commands: [
    {
      name: "multi",
      arity: 1,
      flags: ["noscript", "fast", "unqueued", "no_rest"],
      syntax: "",
      summary: "Starts queueing commands for EXEC.",
      run(session) {
        if (session.transaction !== undefined) throw new ReplyError("ERR MULTI calls can not be nested");
        session.transaction = { queue: [], bytes: 0, isDoomed: false };
        return OK;
      },
    },
    {
      name: "exec",
      arity: 1,
      flags: ["noscript", "unqueued", "no_rest"],
      syntax: "",
      summary: "Runs the queued commands as one, unless a watched key has changed.",
      run: exec,
    },
    {
      name: "discard",
      arity: 1,
      flags: ["noscript", "fast", "unqueued", "no_rest"],
      syntax: "",
      summary: "Drops the queued commands.",
      run(session) {
        endTransaction(session, "DISCARD");
        session.unwatch();
        return OK;
      },
    },
    {
      name: "watch",
      arity: -2,
      flags: ["noscript", "fast", "unqueued", "no_rest"],
      keys: [keyRange(1, -1, "none")],
      syntax: "key [key ...]",
      summary: "Makes the next EXEC depend on these keys staying unchanged.",
      run(session, args) {
        if (session.transaction !== undefined) throw new ReplyError("ERR WATCH inside MULTI is not allowed");
        session.watcher ??= new Watcher();
        for (const key of args.slice(1)) session.watcher.watch(session.keyspace, key);
        return OK;
      },
    },
    {
      name: "unwatch",
      arity: 1,
      flags: ["noscript", "fast", "no_rest"],
      syntax: "",
      summary: "Stops watching all keys.",
      run(session) {
        session.unwatch();
        return OK;
      },
    },
  ],
};
