import { soonAfter } from "../base/timers.js";
import type { Args } from "../engine/command.js";
import type { Engine } from "../engine/engine.js";
import { type Reply, ReplyError } from "../engine/reply.js";
import { execute } from "../engine/run/dispatch.js";
import { type Link, Session } from "../engine/session.js";
import { toError } from "./results.js";

/** Runs a command. It returns only once the log has it, and a write that the log refused is an error. */
export function executeDurably(session: Session, args: Args): Reply {
  const reply = execute(session, args);
  return flushed(session.engine, reply, session.takeWrite());
}

function flushed({ journal }: Engine, reply: Reply, wrote: boolean): Reply {
  if (journal === undefined) return reply;
  if (journal.pending) journal.flush();
  return wrote ? (journal.failure ?? reply) : reply;
}

const CLOSED = new ReplyError("ERR the wait ended because its client was closed");

/** Runs a command that a fault may delay, and that may block. */
export function executeAndWait(caller: Session, args: Args): Promise<Reply> {
  const disruption = caller.engine.faults?.disruption(caller, [args]);
  if (disruption === undefined) return executeBlocking(caller, args);
  return new Promise((resolve) =>
    disruption.wait(
      () => resolve(executeBlocking(caller, args)),
      () => resolve(CLOSED),
    ),
  );
}

/** A command that may block gets a client of its own. */
async function executeBlocking(caller: Session, args: Args): Promise<Reply> {
  const { engine } = caller;
  if (!engine.commands.find(args)?.has("blocking") || caller.transaction !== undefined) {
    return executeDurably(caller, args);
  }
  const session = new Session(engine, "embedded");
  session.keyspace = caller.keyspace;
  return new Promise<Reply>((resolve) => {
    session.connect({
      push: () => undefined,
      // The unit that woke the command is still running, so its frame cannot be flushed yet.
      resume: (reply) => soonAfter(() => resolve(flushed(engine, reply, true))),
      close: () => soonAfter(() => resolve(CLOSED)),
    });
    const reply = executeDurably(session, args);
    if (session.waiter === undefined) resolve(reply);
  }).finally(() => session.disconnect());
}

/** Sends a subscribing command on a client of its own. Returns the function that ends it. */
export function listen(engine: Engine, args: Args, onPush: (push: Reply) => void): () => void {
  const session = new Session(engine, "embedded");
  let isStopped = false;
  const link: Link = {
    // Later, because a listener may run commands, which cannot happen in the middle of the publisher's.
    push: (push) => soonAfter(() => isStopped || onPush(flushed(engine, push, false))),
    resume: () => undefined,
    close: () => undefined,
  };
  session.connect(link);
  const reply = execute(session, args);
  if (reply instanceof ReplyError) {
    session.disconnect();
    throw toError(reply);
  }
  return () => {
    isStopped = true;
    session.disconnect();
  };
}
