import type { Timer } from "../clock.js";
import type { Args, Command } from "../command.js";
import type { Session } from "../session.js";

export type PauseMode = "WRITE" | "ALL";

/** A CLIENT PAUSE that is in force, and which requests it holds. */
export class Pause {
  constructor(
    readonly mode: PauseMode,
    readonly timer: Timer,
  ) {}

  /**
   * Code that holds the database is never paused, so that it can end the pause. A command that can only be
   * refused is refused at once, as in Redis.
   */
  holds(session: Session, commands: readonly Args[]): boolean {
    if (session.origin === "embedded" || !session.isAuthenticated) return false;
    return commands.some((args) => {
      const command = session.engine.commands.find(args);
      if (!command?.accepts(args.length) || session.user?.permits(command, args) === false) return false;
      return this.covers(session, command);
    });
  }

  /** Logging in never waits: the client may be bound for another database. */
  private covers({ transaction }: Session, command: Command): boolean {
    if (this.mode === "ALL") return !command.has("no_auth");
    if (command.name !== "exec") return command.mayWrite;
    return transaction?.queue.some((queued) => queued.command.mayWrite) ?? false;
  }
}
