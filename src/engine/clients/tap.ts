import type { Args, Command } from "../command.js";
import type { Reply, ReplyError } from "../reply.js";
import type { Session } from "../session.js";

/**
 * Hears of commands with their replies, which MONITOR does not show. It is called in the middle of a unit, so
 * it may not run a command or throw. The arguments still hold their secrets.
 */
export interface Tap {
  /**
   * A command is about to run. What this returns is called with the reply, after the commands that a script or
   * EXEC ran inside it. The reply is undefined if the handler threw.
   */
  onCall(session: Session, command: Command, args: Args): ((reply: Reply | undefined) => void) | undefined;
  /** A command was not admitted. `command` is undefined for an unknown name, and `args` may then be empty. */
  onRefusal(session: Session, command: Command | undefined, args: Args, error: ReplyError): void;
  /** A blocked command has its reply at last. */
  onResume?(session: Session, command: Command, args: Args, reply: Reply): void;
}

/** The address of whoever sent a command, or the script that runs it. */
export function senderOf(session: Session): string {
  return ((session.origin === "script" && session.engine.unit.client) || session).address;
}

export function showRefusal(
  session: Session,
  command: Command | undefined,
  args: Args,
  error: ReplyError,
): void {
  for (const tap of session.engine.taps.values()) tap.onRefusal(session, command, args, error);
}
