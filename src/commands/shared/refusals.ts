import { Refusal } from "../../base/refusal.js";
import type { CommandSpec } from "../../engine/command.js";
import { ReplyError } from "../../engine/reply.js";

/** The same command, answering a structure's `Refusal` with an error reply. */
export function answeringRefusals(spec: CommandSpec): CommandSpec {
  return {
    ...spec,
    run(session, args) {
      try {
        return spec.run(session, args);
      } catch (thrown) {
        throw thrown instanceof Refusal ? new ReplyError(`ERR ${thrown.reason}`) : thrown;
      }
    },
  };
}
