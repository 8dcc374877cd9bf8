/** What admission and the gate ask of injected faults. `src/testing/faults.ts` answers. */
import type { Args, Command } from "../command.js";
import type { ReplyError } from "../reply.js";
import type { Session } from "../session.js";

/** How a fault ends a request: with an HTTP status, or by dropping the connection before or after it has run. */
export type Ending = number | "drop before" | "drop after";

/** What happens to a request on its way. It holds only what the session's transport can show. */
export interface Disruption {
  readonly delayMs: number;
  readonly ending: Ending | undefined;
}

export interface FaultHook {
  /** The error that a client's command gets instead of running. */
  refusal(command: Command, args: Args): ReplyError | undefined;
  /** Takes all the commands of one request. */
  disruption(session: Session, commands: readonly Args[]): Disruption;
}
