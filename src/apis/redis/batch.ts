import { FileUser } from "../../access/file-users.js";
import type { Args } from "../../engine/command.js";
import { replyTooLarge } from "../../engine/errors.js";
import { MAX_REQUEST_BYTES } from "../../engine/limits/strict.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import { execute } from "../../engine/run/dispatch.js";
import { Aborted, executeAll, executeAllOrNothing } from "../../engine/run/transaction.js";
import type { Session } from "../../engine/session.js";
import type { HeaderList } from "../../http/http.js";
import type { HttpResponse, Job } from "../../http/service.js";
import { Outbox } from "../../resp/outbox.js";
import { type Format, withUpstashLimit } from "./formats.js";
import type { Row } from "./json-commands.js";

const DISCARDED = new ReplyError("EXECABORT Transaction discarded because of previous errors.");
const MAX_SHOWN_NAME = 32;
const NO_HEADERS: HeaderList = [];

/** Unless responses wait for the log, one buffer serves all of a database's. */
class SpareOutbox {
  outbox: Outbox | undefined = undefined;
}

/** One request's commands, and then their response. */
export class Batch implements Job, HttpResponse {
  status = 200;
  headers: HeaderList = NO_HEADERS;

  private readonly format: Format;
  private readonly spare: SpareOutbox;
  private outbox!: Outbox;

  constructor(
    readonly session: Session,
    format: Format,
    private readonly mode: "command" | "pipeline" | "multi-exec" | "transaction",
    private readonly rows: readonly Row[],
  ) {
    this.format = session.limits.strict ? withUpstashLimit(format) : format;
    this.spare = session.engine.service(SpareOutbox);
  }

  get commands(): Args[] {
    return this.rows.filter((row): row is Args => !(row instanceof ReplyError));
  }

  get body(): Buffer {
    return this.outbox.output.view();
  }

  run(): HttpResponse {
    const { mode, rows, spare } = this;
    this.outbox = spare.outbox ?? new Outbox();
    spare.outbox = undefined;
    if (mode === "command") this.runCommand(rows[0] as Args);
    else if (mode === "pipeline") this.runPipeline(rows);
    else if (mode === "multi-exec") this.runMultiExec(rows);
    else this.runTransaction(rows);
    const syncToken = `${this.session.engine.changes}`;
    this.headers = ["Content-Type", this.format.contentType, "Upstash-Sync-Token", syncToken];
    return this;
  }

  /** A pipeline has taken note of each command's write, and so loses only those replies. */
  retract(failure: ReplyError): HttpResponse {
    if (this.session.takeWrite()) this.fail(failure, 400);
    else this.outbox.confirm(this.session.engine.journal, this.format.encode);
    return this;
  }

  finish(): void {
    this.outbox.confirm(undefined);
    this.outbox.output.clear();
    this.spare.outbox = this.outbox;
  }

  private runCommand(args: Args): void {
    const reply = execute(this.session, args);
    if (reply instanceof ReplyError)
      this.fail(reply, this.session.limits.strict && isOversized(args) ? 413 : 400);
    else this.add(reply, false);
  }

  /** A command whose reply could no longer be sent is not run. */
  private runPipeline(rows: readonly Row[]): void {
    const session = this.session;
    for (let index = 0; index < rows.length; index++) {
      const row = this.startItem(index) ?? rows[index];
      const reply = row instanceof ReplyError ? row : execute(session, row);
      this.add(reply, session.takeWrite());
    }
    this.outbox.output.string(this.format.close);
  }

  private runMultiExec(rows: readonly Row[]): void {
    const aborted = this.runAtomically(rows, executeAll);
    if (aborted === undefined) return;
    // The server whose users' file this is words it so.
    const isReworded =
      this.session.user instanceof FileUser && aborted.error.text.startsWith("ERR wrong number of");
    this.fail(isReworded ? DISCARDED : aborted.error, 400);
  }

  private runTransaction(rows: readonly Row[]): void {
    const aborted = this.runAtomically(rows, executeAllOrNothing);
    if (aborted === undefined) return;
    const row = rows[aborted.position];
    const name = row instanceof ReplyError ? "" : ` (${printableName(row)})`;
    const cause = `command ${aborted.position + 1}${name} failed: ${aborted.error.text}`;
    this.fail(new ReplyError(`ERR transaction rolled back because ${cause}`), 400);
  }

  private runAtomically(rows: readonly Row[], run: typeof executeAll): Aborted | undefined {
    const commands: Args[] = [];
    for (const row of rows) {
      if (row instanceof ReplyError) return new Aborted(commands.length, row);
      commands.push(row);
    }
    const outcome = run(this.session, commands);
    if (outcome instanceof Aborted) return outcome;
    let index = 0;
    for (const reply of outcome) this.add(this.startItem(index++) ?? reply, false);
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
