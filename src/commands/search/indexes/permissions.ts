import type { Args, Command } from "../../../engine/command.js";
import type { Plan } from "../../../engine/indexing/plan.js";
import type { KeySpan, Session } from "../../../engine/session.js";

/**
 * Refuses a user who may not read every key that an index could ever cover. Hiding some hits would not do:
 * counts and scores depend on all the documents. `args` is the running command.
 */
export function checkMayRead(session: Session, args: Args, plan: Plan): void {
  const { user, engine } = session;
  if (user === undefined) return;
  const command = engine.commands.find(args) as Command;
  const refused = user.refusal(session, command, args, spansOf(plan));
  if (refused !== undefined) throw refused;
}

/** The same question, for a list that leaves out what the user may not read. */
export function mayRead({ user, engine }: Session, args: Args, plan: Plan): boolean {
  return user?.permits(engine.commands.find(args) as Command, args, spansOf(plan)) ?? true;
}

function spansOf({ type, prefixes }: Plan): KeySpan[] {
  return prefixes.map((key) => ({ key, isPrefix: type !== "stream" }));
}
