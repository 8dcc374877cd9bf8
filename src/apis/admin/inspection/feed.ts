/** Tells one reader of each command: its reply, how long it took and which request it came in. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import { elapsedMs, soonAfter } from "../../../base/timers.js";
import type { FeedCommand, FeedMessage } from "../../../console/wire.js";
import { BLOCKED } from "../../../engine/clients/blocking.js";
import { senderOf, type Tap } from "../../../engine/clients/tap.js";
import type { Args, Command } from "../../../engine/command.js";
import { isArrayReply, type Reply, ReplyError } from "../../../engine/reply.js";
import type { Session } from "../../../engine/session.js";
import { Spool } from "../../../engine/spool.js";
import { previewArguments, previewReply } from "./preview.js";

/** More than anyone can read. Beyond it a busy server would spend its time on the feed, and overflow it. */
const MAX_COMMANDS_A_SECOND = 2000;

/** Of one script or transaction. */
const MAX_INNER_COMMANDS = 200;

/** Errors are what a reader looks for, so they are shown until a limit is reached this many times. */
const ERROR_ALLOWANCE = 2;

const MAX_NAME_BYTES = 64;
const HIDDEN = "(hidden)";
const CRASHED = new ReplyError("ERR the command did not finish");

/** The commands that ran inside one that is still running. */
type Inner = Pick<FeedCommand, "inner" | "omitted">;

export function displayName({ name }: Command): string {
  return name.replace("|", " ").toUpperCase();
}

/** JSON of ASCII alone, in which each character of a string stands for a byte. */
export function bytesAsJson(value: object): Bytes {
  const escapeByte = (byte: string): string => `\\u00${byte.charCodeAt(0).toString(16)}`;
  return asBytes(JSON.stringify(value).replace(/[\x80-\xff]/g, escapeByte));
}

export class Feed implements Tap {
  private readonly running: Inner[] = [];

  /** What a connection sent at once runs without a break, so it is one request until the next break. */
  private readonly requests = new Map<Session, number>();
  private lastRequest = 0;
  private reversibleRequest = 0;

  private secondEndsAt = 0;
  private shownThisSecond = 0;
  private hasToldOfGap = false;

  constructor(
    private readonly reader: Session,
    /** The address of the reader's own commands, which are left out. */
    private readonly ownAddress: string,
  ) {}

  onCall(session: Session, command: Command, args: Args): (reply: Reply | undefined) => void {
    const inner: Inner = { inner: [], omitted: 0 };
    this.running.push(inner);
    const started = elapsedMs();
    return (reply = CRASHED) => {
      const microseconds = Math.round((elapsedMs() - started) * 1000);
      this.running.pop();
      this.show(session, reply, () => ({ ...this.describe(command, args, reply), ...inner, microseconds }));
    };
  }

  onRefusal(session: Session, command: Command | undefined, args: Args, error: ReplyError): void {
    this.show(session, error, () => ({
      ...(command === undefined ? describeUnknown(args) : this.describe(command, args, error)),
      // Any argument of a mistyped name may be a secret.
      reply: previewReply(error).replace(/, with args beginning with:.*/s, ""),
      note: "refused",
    }));
  }

  onResume(session: Session, command: Command, args: Args, reply: Reply): void {
    const describe = (): FeedCommand => ({ ...this.describe(command, args, reply), note: "after waiting" });
    // CLIENT UNBLOCK ends a wait from inside another client's command.
    if (this.hasRoom(reply instanceof ReplyError)) this.sendCommand(session, describe());
  }

  private show(session: Session, reply: Reply, describe: () => FeedCommand): void {
    if (senderOf(session) === this.ownAddress) return;
    const outer = this.running.at(-1);
    const isError = reply instanceof ReplyError;
    if (outer === undefined) {
      if (this.hasRoom(isError)) this.sendCommand(session, describe());
    } else if (outer.inner.length < allowance(MAX_INNER_COMMANDS, isError) && this.hasRoom(isError)) {
      outer.inner.push(describe());
    } else {
      outer.omitted++;
    }
  }

  private hasRoom(isError: boolean): boolean {
    const now = elapsedMs();
    if (now >= this.secondEndsAt) {
      this.secondEndsAt = now + 1000;
      this.shownThisSecond = 0;
      this.hasToldOfGap = false;
    }
    if (this.shownThisSecond < allowance(MAX_COMMANDS_A_SECOND, isError)) {
      this.shownThisSecond++;
      return true;
    }
    if (!this.hasToldOfGap) this.send({ kind: "gap", limit: MAX_COMMANDS_A_SECOND });
    this.hasToldOfGap = true;
    return false;
  }

  /** MONITOR does not show admin commands, so here they have only their names. */
  private describe(command: Command, args: Args, reply: Reply): FeedCommand {
    const name = displayName(command);
    const given = command.has("admin") ? [] : command.shown(args).slice(name.split(" ").length);
    const shown = previewArguments(given);
    const hasKeys = !command.has("admin") && command.accepts(args.length);
    return {
      name,
      args: shown,
      moreArgs: given.length - shown.length,
      keys: hasKeys ? previewArguments(command.keysIn(args)) : [],
      reply: this.replyText(command, args, reply),
      isError: reply instanceof ReplyError,
      inner: [],
      omitted: 0,
    };
  }

  private replyText(command: Command, args: Args, reply: Reply): string {
    if (reply === BLOCKED) return "(waiting)";
    // Its items are shown with their own commands, which know whether they are secret.
    if (command.name === "exec" && (isArrayReply(reply) || reply instanceof Spool)) return "(committed)";
    if (this.maySeeReply(command, args)) return previewReply(reply);
    return reply instanceof ReplyError ? `${previewReply(reply).split(" ")[0]} ${HIDDEN}` : HIDDEN;
  }

  /** A reply holds stored data, which the right to MONITOR alone does not open. */
  private maySeeReply(command: Command, args: Args): boolean {
    if (command.has("admin") || command.spec.hasSecretReply) return false;
    const { user } = this.reader;
    if (user === undefined) return true;
    return user.readsEveryKey && command.accepts(args.length) && user.permits(command, args);
  }

  private sendCommand(session: Session, command: FeedCommand): void {
    const { engine, address, keyspace, isInExec } = session;
    const request = this.requestOf(session);
    const time = engine.clock.now();
    this.send({
      kind: "command",
      request,
      time,
      client: address,
      keyspace: keyspace.isPrivate ? 0 : keyspace.index,
      isAtomic: isInExec,
      command,
    });
    if (engine.unit.undo === undefined || request === this.reversibleRequest) return;
    this.reversibleRequest = request;
    engine.unit.undo.add(() => this.send({ kind: "rollback", request }));
  }

  private requestOf(session: Session): number {
    // A program's calls have no break between them, yet each is a request.
    if (session.origin === "embedded" && !session.isInExec) this.requests.delete(session);
    if (this.requests.size === 0) soonAfter(() => this.requests.clear());
    const request = this.requests.get(session) ?? ++this.lastRequest;
    this.requests.set(session, request);
    return request;
  }

  private send(message: FeedMessage): void {
    this.reader.link?.push(bytesAsJson(message));
  }
}

function allowance(limit: number, isError: boolean): number {
  return isError ? limit * ERROR_ALLOWANCE : limit;
}

function describeUnknown([name = asBytes("?"), ...rest]: Args): FeedCommand {
  return {
    name: name.slice(0, MAX_NAME_BYTES),
    args: [],
    moreArgs: rest.length,
    keys: [],
    reply: "",
    isError: true,
    inner: [],
    omitted: 0,
  };
}
