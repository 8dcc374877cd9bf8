/** Why a command is not allowed, and how that is told to the client and remembered for ACL LOG. */

import { asBytes, type Bytes, detach } from "../base/bytes.js";
import { describeClient } from "../engine/clients/description.js";
import type { Args, Command } from "../engine/command.js";
import { ReplyError } from "../engine/reply.js";
import type { KeySpan, Session, User } from "../engine/session.js";

export interface Denial {
  readonly reason: "command" | "key" | "channel";
  /** The command's name, the key or the channel. */
  readonly object: Bytes;
  /** Of that key or channel among the arguments. */
  readonly position: number;
}

interface LogEntry {
  readonly id: number;
  readonly count: number;
  readonly reason: Denial["reason"] | "auth";
  readonly context: "toplevel" | "multi" | "lua";
  readonly object: Bytes;
  readonly username: Bytes;
  readonly firstTime: number;
  readonly time: number;
  readonly client: Bytes;
}

const MAX_OBJECT_BYTES = 256;
const MAX_CLIENT_BYTES = 1024;

/** A denial that repeats within this time raises its entry's count. */
const REPEAT_MS = 60_000;

const REVOKED_SINCE_QUEUED = {
  command: "no permission to execute the command or subcommand",
  key: "no permission to touch the specified keys",
  channel: "no permission to access one of the channels used as arguments",
};

export function commandDenial(command: Command): Denial {
  return { reason: "command", object: asBytes(command.name), position: 0 };
}

/** Any client can fill the log, and chooses the length of its keys and of its own name. */
function abridge(text: string, maxBytes: number): Bytes {
  return detach(asBytes(text.slice(0, maxBytes)));
}

/** Recent denials and failed logins of one engine. */
export class DenialLog {
  /** Newest first. */
  entries: LogEntry[] = [];
  private nextId = 0;

  add(session: Session, username: Bytes, reason: LogEntry["reason"], subject: Bytes): void {
    const isInTransaction = session.transaction !== undefined || session.isInExec;
    const context = session.origin === "script" ? "lua" : isInTransaction ? "multi" : "toplevel";
    const object = abridge(subject, MAX_OBJECT_BYTES);
    const { now: time, stats, settings } = session.engine;
    stats.denials[reason]++;
    const index = this.entries.findIndex(
      (entry) =>
        entry.reason === reason &&
        entry.context === context &&
        entry.object === object &&
        entry.username === username &&
        time - entry.time <= REPEAT_MS,
    );
    const { id, count, firstTime } =
      index < 0 ? { id: this.nextId++, count: 0, firstTime: time } : this.entries.splice(index, 1)[0];
    const client = abridge(describeClient(session).trimEnd(), MAX_CLIENT_BYTES);
    this.entries.unshift({
      id,
      count: count + 1,
      reason,
      context,
      object,
      username,
      firstTime,
      time,
      client,
    });
    this.entries.splice(settings.aclLogMaxEntries);
  }
}

/** Any user but the owner. */
export abstract class LimitedUser implements User {
  constructor(readonly name: Bytes) {}

  abstract get readsEveryKey(): boolean;

  abstract mayKnowOf(key: Bytes): boolean;

  /** For a command whose arity is right. */
  abstract denial(command: Command, args: Args, reads?: readonly KeySpan[]): Denial | undefined;

  permits(command: Command, args: Args, reads?: readonly KeySpan[]): boolean {
    return command.has("no_auth") || this.denial(command, args, reads) === undefined;
  }

  refusal(
    session: Session,
    command: Command,
    args: Args,
    reads?: readonly KeySpan[],
  ): ReplyError | undefined {
    const denial = this.denial(command, args, reads);
    if (denial === undefined) return undefined;
    session.engine.service(DenialLog).add(session, this.name, denial.reason, denial.object);
    if (!session.isInExec)
      return new ReplyError(`NOPERM this user has no permissions to ${this.describe(denial)}`);
    return new ReplyError(
      `NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. This command is no longer allowed for the following reason: ${REVOKED_SINCE_QUEUED[denial.reason]}`,
    );
  }

  protected describe({ reason, object }: Denial): string {
    return reason === "command"
      ? `run the '${object}' command`
      : `access one of the ${reason}s used as arguments`;
  }
}
