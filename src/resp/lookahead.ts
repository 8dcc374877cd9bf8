import type { Bytes } from "../base/bytes.js";
import { ReplyError } from "../engine/reply.js";
import { PREFETCH_WINDOW, Prefetcher } from "../engine/run/prefetch.js";
import type { Session } from "../engine/session.js";
import { CommandParser, HttpRequestSeen } from "./parser.js";

const MIN_PREFETCHED = 3;

/** A client's commands, parsed a few ahead of the one that runs, so that their keys can be prefetched. */
export class Lookahead {
  private readonly parser = new CommandParser();
  private parsed: Bytes[][] = [];
  private taken = 0;

  /** How much input is held beyond the few commands that are parsed. */
  get heldBytes(): number {
    return this.parser.heldBytes;
  }

  get isEmpty(): boolean {
    return this.taken === this.parsed.length && this.parser.heldBytes === 0;
  }

  feed(chunk: Buffer): void {
    this.parser.feed(chunk);
  }

  keepUnread(): void {
    this.parser.keepUnread();
  }

  /** As `CommandParser.next`. */
  next(session: Session): Bytes[] | undefined {
    if (this.taken < this.parsed.length) return this.parsed[this.taken++];
    if (this.taken > 0) {
      this.parsed = [];
      this.taken = 0;
    }
    const args = this.parser.next(session.engine.settings, session.isAuthenticated);
    // A login changes what the parser allows after it.
    if (args !== undefined && session.isAuthenticated && this.parser.heldBytes > 0)
      this.readAhead(session, args);
    return args;
  }

  private readAhead({ engine, keyspace }: Session, first: Bytes[]): void {
    const parsed = [first];
    try {
      while (parsed.length < PREFETCH_WINDOW) {
        const args = this.parser.next(engine.settings);
        if (args === undefined) break;
        parsed.push(args);
      }
    } catch (thrown) {
      // The parser meets it again after the parsed commands have run, unless one of them raises a limit.
      if (!(thrown instanceof ReplyError || thrown instanceof HttpRequestSeen)) throw thrown;
    }
    this.parsed = parsed;
    this.taken = 1;
    if (parsed.length >= MIN_PREFETCHED) engine.service(Prefetcher).prefetch(keyspace.table, parsed);
  }
}
