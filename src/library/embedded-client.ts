import { soonAfter } from "../base/timers.js";
import type { Args } from "../engine/command.js";
import type { Engine } from "../engine/engine.js";
import { type Reply, ReplyError } from "../engine/reply.js";
import { execute } from "../engine/run/dispatch.js";
import { type Link, Session } from "../engine/session.js";
import { toError } from "./results.js";

/** Runs a command. It returns only once the log has it, and a write that the log refused is an error. */
export function executeDurably(session: Session, args: Args): Reply {
  const { stats, clock } = session.engine;
  stats.rates.reach(clock.recent());
  const reply = execute(session, args);
  return flushed(session.engine, reply, session.takeWrite());
}

function flushed({ journal }: Engine, reply: Reply, wrote: boolean): Reply {
  if (journal === undefined) return reply;
  if (journal.pending) journal.flush();
  return wrote ? (journal.failure ?? reply) : reply;
}

const CLOSED = new ReplyError("ERR the wait ended because its client was closed");

/**
 * Runs a command that a fault may delay, and that may block. It runs as its caller stood when it was called,
 * whatever later calls do to that session in the meantime.
 */
export function executeAndWait(caller: Session, args: Args): Promise<Reply> {
  const { engine } = caller;
  const command = engine.commands.find(args);
  const session = new Session(engine, "embedded");
  session.keyspace = caller.keyspace;
  session.protocol = caller.protocol;
  let run = (): Reply | Promise<Reply> =>
    command?.has("blocking") ? executeBlocking(session, args) : executeDurably(session, args);
  if (command?.has("unqueued")) {
    run = () => executeDurably(caller, args);
  } else if (caller.transaction !== undefined || command?.has("no_rest")) {
    // This is a step in the caller's own state, which must keep its place among the calls. Only its reply waits.
    const reply = executeDurably(caller, args);
    run = () => reply;
  }
  return new Promise((resolve, reject) =>
    engine.gate.enter({
      session,
      commands: [args],
      proceed: () => {
        try {
          resolve(run());
        } catch (thrown) {
          reject(thrown);
        }
      },
      abandon: () => resolve(CLOSED),
    }),
  );
}

function executeBlocking(session: Session, args: Args): Promise<Reply> {
  return new Promise<Reply>((resolve) => {
    session.connect({
      push: () => undefined,
      // The unit that woke the command is still running, so its effects cannot be flushed yet.
      resume: (reply) => soonAfter(() => resolve(flushed(session.engine, reply, session.takeWrite()))),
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
