/** What the dispatcher and the transports ask of injected faults. `src/testing/faults.ts` answers. */
import type { Args, Command } from "../command.js";
import type { ReplyError } from "../reply.js";
import type { Session } from "../session.js";

/** What happens to a request on its way. It holds only what the session's transport can show. */
export interface Disruption {
  readonly status: number | undefined;
  readonly drop: "before" | "after" | undefined;
  /** Calls `proceed` at once, or after a delay. If the database closes first, it calls `abandon` instead. */
  wait(proceed: () => void, abandon: () => void): void;
}

export interface FaultHook {
  /** The error that a client's command gets instead of running. */
  refusal(command: Command, args: Args): ReplyError | undefined;
  /** Takes all the commands of one request. */
  disruption(session: Session, commands: readonly Args[]): Disruption;
}
