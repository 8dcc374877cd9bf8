import type { Args, Command } from "../../../engine/command.js";
import type { Plan } from "../../../engine/indexing/plan.js";
import type { Session } from "../../../engine/session.js";

/**
 * Refuses a user who may not read every key that an index could ever cover. Hiding some hits would not do:
 * counts and scores depend on all the documents. `args` is the running command.
 */
export function checkMayRead(session: Session, args: Args, { type, prefixes }: Plan): void {
  const { user, engine } = session;
  if (user === undefined) return;
  const command = engine.commands.find(args) as Command;
  const reads = prefixes.map((key) => ({ key, isPrefix: type !== "stream" }));
  const refused = user.refusal(session, command, args, reads);
  if (refused !== undefined) throw refused;
}
