import type { Args, Family } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { OK, type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { keyword } from "../shared/arguments.js";

const OPTIONS = ["NOSAVE", "SAVE", "NOW", "FORCE", "ABORT"];

/** The log has every write already, so SAVE and NOSAVE differ only in whether a failing disk stops the shutdown. */
function shutDown(session: Session, args: Args): Reply {
  const options = new Set(args.slice(1).map(keyword));
  const isContradictory =
    (options.has("SAVE") && options.has("NOSAVE")) || (options.has("ABORT") && options.size > 1);
  if (isContradictory || [...options].some((option) => !OPTIONS.includes(option))) throw SYNTAX_ERROR;
  if (options.has("ABORT")) throw new ReplyError("ERR No shutdown in progress.");
  const { journal, stopServer } = session.engine;
  if (session.origin !== "resp") throw new ReplyError("ERR SHUTDOWN needs a RESP connection");
  if (session.user !== undefined || stopServer === undefined)
    throw new ReplyError("NOPERM only the owner of the server's main database may shut it down");
  journal?.sync();
  if (journal?.failure !== undefined && !options.has("FORCE") && !options.has("NOSAVE"))
    throw new ReplyError(`ERR Errors trying to SHUTDOWN; FORCE overrides them. ${journal.failure.text}`);
  // Clients take the end of the connection for success, and any reply for failure.
  session.silentReplies = 1;
  session.kill();
  stopServer();
  return OK;
}

export const shutdown: Family = {
  group: "server",
  commands: [
    {
      name: "shutdown",
      arity: -1,
      flags: ["admin", "noscript", "no_multi", "no_rest"],
      syntax: "[NOSAVE | SAVE] [NOW] [FORCE] [ABORT]",
      summary: "Syncs the log and closes the server.",
      run: shutDown,
    },
  ],
};
