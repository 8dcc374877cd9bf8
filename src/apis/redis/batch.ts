import type { Args } from "../../engine/command.js";
import { MAX_REQUEST_BYTES } from "../../engine/limits/strict.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import { execute } from "../../engine/run/dispatch.js";
import { Aborted, executeAll, executeAllOrNothing } from "../../engine/run/transaction.js";
import type { Session } from "../../engine/session.js";
import { type Outbox, replyTooLarge } from "../../resp/outbox.js";
import { type Format, withUpstashLimit } from "./formats.js";
import type { Row } from "./json-commands.js";

const MAX_SHOWN_NAME = 32;

/** One request's commands: runs them, and holds the response until the log has what they wrote. */
export class Batch {
  status = 200;
  readonly format: Format;

  /** Whether the response is one acknowledgement of a write, as opposed to one for each command. */
  private standsOrFalls = false;

  constructor(
    private readonly session: Session,
    format: Format,
    readonly outbox: Outbox,
  ) {
    this.format = session.engine.settings.strict ? withUpstashLimit(format) : format;
  }

  runCommand(args: Args): void {
    const engine = this.session.engine;
    const reply = execute(this.session, args);
    this.standsOrFalls = this.session.takeWrite();
    if (reply instanceof ReplyError)
      this.fail(reply, engine.settings.strict && isOversized(args) ? 413 : 400);
    else this.add(reply, false);
  }

  /** A command whose reply could no longer be sent is not run. */
  runPipeline(rows: readonly Row[]): void {
    const session = this.session;
    for (let index = 0; index < rows.length; index++) {
      const row = this.startItem(index) ?? rows[index];
      const reply = row instanceof ReplyError ? row : execute(session, row);
      this.add(reply, session.takeWrite());
    }
    this.outbox.output.string(this.format.close);
  }

  runMultiExec(rows: readonly Row[]): void {
    const aborted = this.runAtomically(rows, executeAll);
    if (aborted !== undefined) this.fail(aborted.error, 400);
  }

  runTransaction(rows: readonly Row[]): void {
    const aborted = this.runAtomically(rows, executeAllOrNothing);
    if (aborted === undefined) return;
    const row = rows[aborted.position];
    const name = row instanceof ReplyError ? "" : ` (${printableName(row)})`;
    const cause = `command ${aborted.position + 1}${name} failed: ${aborted.error.text}`;
    this.fail(new ReplyError(`ERR transaction rolled back because ${cause}`), 400);
  }

  /** Call once the log has been flushed. A write that it could not take is not acknowledged. */
  confirm(): void {
    const journal = this.session.engine.journal;
    if (this.standsOrFalls && journal?.failure !== undefined) this.fail(journal.failure, 400);
    else this.outbox.confirm(journal, this.format.encode);
  }

  private runAtomically(rows: readonly Row[], run: typeof executeAll): Aborted | undefined {
    const commands: Args[] = [];
    for (const row of rows) {
      if (row instanceof ReplyError) return new Aborted(commands.length, row);
      commands.push(row);
    }
    const outcome = run(this.session, commands);
    if (outcome instanceof Aborted) return outcome;
    this.standsOrFalls = this.session.takeWrite();
    for (const [index, reply] of outcome.entries()) this.add(this.startItem(index) ?? reply, false);
    this.outbox.output.string(this.format.close);
    return undefined;
  }

  /** Gives the error that takes the item's place once the response is full. */
  private startItem(index: number): ReplyError | undefined {
    const output = this.outbox.output;
    const { maxReplyBytes } = this.session.engine.settings;
    output.string(index === 0 ? this.format.open : this.format.separator);
    return output.length > maxReplyBytes ? replyTooLarge(maxReplyBytes) : undefined;
  }

  private add(reply: Reply, acknowledgesWrite: boolean): void {
    this.outbox.add(reply, this.format.encode, this.session.engine.settings.maxReplyBytes, acknowledgesWrite);
  }

  private fail(error: ReplyError, status: number): void {
    this.status = status;
    this.outbox.output.clear();
    this.add(error, false);
  }
}

function isOversized(args: Args): boolean {
  return args.reduce((total, argument) => total + argument.length, 0) > MAX_REQUEST_BYTES;
}

function printableName(args: Args): string {
  return args[0]
    .slice(0, MAX_SHOWN_NAME)
    .replace(/[^ -~]/g, "?")
    .toUpperCase();
}
