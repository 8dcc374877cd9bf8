import { Refusal } from "../../base/refusal.js";
import type { CommandSpec } from "../../engine/command.js";
import type { Value } from "../../engine/data/key-table.js";
import { ReplyError } from "../../engine/reply.js";
import { IndexRecord } from "../../values/search/index-record.js";

/** The same command, answering a structure's `Refusal` with an error reply. */
export function answeringRefusals(spec: CommandSpec): CommandSpec {
  return answeringRefusalsAfter("ERR ", spec);
}

/** For a family whose errors begin in another way. */
export function answeringRefusalsAfter(prefix: string, spec: CommandSpec): CommandSpec {
  return {
    ...spec,
    run(session, args) {
      try {
        return spec.run(session, args);
      } catch (thrown) {
        throw thrown instanceof Refusal ? new ReplyError(prefix + thrown.reason) : thrown;
      }
    },
  };
}

/** A search index means nothing apart from its name and the keys around it. */
export function refuseIndex(value: Value | undefined): void {
  if (value instanceof IndexRecord)
    throw new ReplyError(
      "ERR a search index cannot be renamed, moved, copied, dumped or restored; use SEARCH.CREATE",
    );
}
