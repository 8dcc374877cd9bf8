/**
 * One RESP client. Each chunk of input is parsed and run to its end, and all its replies leave in one
 * write, after the log has what they acknowledge and beside those of other clients.
 */

import type { Socket } from "node:net";
import type { Realms } from "../access/realms.js";
import type { Bytes } from "../base/bytes.js";
import { setImmediate as soon } from "../base/timers.js";
import type { Subscriber } from "../engine/clients/backlogs.js";
import type { Download, DownloadLink } from "../engine/clients/download.js";
import type { Engine } from "../engine/engine.js";
import { Push, type Reply, ReplyError, Several } from "../engine/reply.js";
import { execute } from "../engine/run/dispatch.js";
import type { Ending } from "../engine/run/faults.js";
import { Session } from "../engine/session.js";
import { RESP2, RESP3 } from "./encoder.js";
import { Lookahead } from "./lookahead.js";
import { Outbox } from "./outbox.js";
import { HttpRequestSeen } from "./parser.js";
import type { Reading } from "./reading.js";
import type { Rounds } from "./rounds.js";

/** Replies past this size are sent before the next command runs, rather than gathered. */
const BATCH_BYTES = 256 * 1024;

/** While the socket is congested, less than this is gathered: each queued write keeps a whole buffer alive. */
const MIN_QUEUED_BYTES = 16 * 1024;

/** More is sent at once, since waiting for the round would save little beside the cost of the write. */
const MAX_DEFERRED_BYTES = 16 * 1024;

/** What anyone may make the server hold by sending commands and not reading the refusals. */
const MAX_UNSENT_BYTES_BEFORE_LOGIN = 16 * 1024;

/** How long a closing client may take to read its last replies. */
const LINGER_MS = 10_000;

/** A download holds a snapshot, so a client that stops reading it is dropped. */
const STALLED_DOWNLOAD_MS = 60_000;

export class Connection implements DownloadLink, Subscriber {
  readonly socket: Socket;
  private session: Session;
  private readonly input = new Lookahead();
  private readonly outbox = new Outbox();
  private readonly sender = { run: () => this.send() };

  private isScheduled = false;
  private awaitsLog = false;
  private awaitsDrain = false;
  private isHeld = false;
  /** Set while input waits for earlier replies to leave. Only then may the socket be paused. */
  private isBehind = false;
  private inputEnded = false;
  private isClosing = false;
  private downloading: Download | undefined = undefined;

  constructor(
    startReading: Reading,
    private readonly rounds: Rounds,
    private readonly realms: Realms,
    private requiresPassword: boolean,
  ) {
    const socket = startReading((chunk) => this.receive(chunk));
    this.socket = socket;
    this.session = this.openSession(realms.main.engine);
    this.session.isAuthenticated = !requiresPassword;
    socket.on("drain", () => this.drained());
    socket.on("end", () => this.endInput());
    socket.on("error", () => this.destroy());
    socket.on("close", () => this.destroy());
  }

  get localAddress(): string {
    return formatAddress(this.socket.localAddress, this.socket.localPort);
  }

  get inputBytes(): number {
    return this.input.heldBytes;
  }

  get outputBytes(): number {
    return this.outbox.output.length + this.socket.writableLength;
  }

  get isStalled(): boolean {
    return this.socket.writableLength > 0;
  }

  push(reply: Reply): void {
    const earlierBytes = this.outputBytes;
    this.queue(reply, false);
    this.session.engine.backlogs.grew(this, earlierBytes);
    this.schedule();
  }

  resume(reply: Reply): void {
    this.answer(reply, this.session.takeWrite());
    this.schedule();
  }

  close(): void {
    this.isClosing = true;
    this.schedule();
  }

  download(download: Download): void {
    this.downloading = download;
    this.socket.setTimeout(STALLED_DOWNLOAD_MS, () => this.destroy());
  }

  logIn(username: Bytes, password: Bytes): Session | undefined {
    const { engine, isInExec } = this.session;
    const grant = this.realms.byPassword(username, password, engine);
    // EXEC has asked `leadsElsewhere`, but an earlier command of its queue may have changed the answer.
    if (grant === undefined || (isInExec && grant.realm.engine !== engine)) return undefined;
    this.moveTo(grant.realm.engine);
    this.session.user = grant.user;
    this.session.isAuthenticated = true;
    return this.session;
  }

  leadsElsewhere(username: Bytes, password: Bytes): boolean {
    const { engine } = this.session;
    return (this.realms.byPassword(username, password, engine)?.realm.engine ?? engine) !== engine;
  }

  /** A named database's client must log in again, or its next write would land in the main one. */
  logOut(): void {
    const { main } = this.realms;
    this.requiresPassword ||= this.session.engine !== main.engine;
    this.moveTo(main.engine);
    this.session.user = undefined;
    this.session.isAuthenticated = !this.requiresPassword;
  }

  destroy(): void {
    this.session.engine.backlogs.forget(this);
    this.isClosing = true;
    this.session.disconnect();
    this.socket.destroy();
    this.downloading?.release();
    this.downloading = undefined;
  }

  private get maxUnsentBytes(): number {
    const { isAuthenticated, engine } = this.session;
    return isAuthenticated ? engine.settings.maxUnsentBytes : MAX_UNSENT_BYTES_BEFORE_LOGIN;
  }

  private openSession(engine: Engine): Session {
    const session = new Session(engine, "resp");
    session.address = formatAddress(this.socket.remoteAddress, this.socket.remotePort);
    session.connect(this);
    return session;
  }

  /** A password may belong to another of the server's databases. */
  private moveTo(engine: Engine): void {
    const old = this.session;
    if (old.engine === engine) return;
    old.engine.journal?.flush();
    this.outbox.confirm(old.engine.journal);
    old.engine.backlogs.forget(this);
    old.disconnect();
    this.session = this.openSession(engine);
    this.session.protocol = old.protocol;
    this.session.name = old.name;
  }

  private receive(chunk: Buffer): void {
    if (this.isClosing) return;
    const { stats, clock } = this.session.engine;
    stats.countInput(chunk.length, clock.recent());
    this.input.feed(chunk);
    this.runInput();
    this.sendWithRound();
    this.input.keepUnread();
    const { maxQueryBytes } = this.session.engine.settings;
    if (this.input.heldBytes > maxQueryBytes) {
      stats.inputLimitDisconnections++;
      this.fail(new ReplyError(`ERR Protocol error: more than ${maxQueryBytes} bytes wait to be run`));
    } else if ((this.isBehind || this.awaitsDrain) && this.input.heldBytes > this.maxUnsentBytes) {
      // Not sooner: many clients send a whole pipeline before they read, and would wait for ever.
      this.isBehind = true;
      this.socket.pause();
    }
  }

  private drained(): void {
    this.awaitsDrain = false;
    this.work();
  }

  private endInput(): void {
    this.inputEnded = true;
    this.work();
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    soon(() => {
      this.isScheduled = false;
      this.work();
    });
  }

  /** `first` is a command that the gate had held. */
  private work(first?: () => void): void {
    this.runInput(first);
    this.send();
  }

  private runInput(first?: () => void): void {
    try {
      first?.();
      this.runCommands();
    } catch (thrown) {
      if (thrown instanceof ReplyError) {
        this.fail(thrown);
      } else {
        if (!(thrown instanceof HttpRequestSeen))
          console.error("stashling: a command failed unexpectedly:", thrown);
        this.destroy();
      }
    }
  }

  private runCommands(): void {
    while (!this.isClosing && !this.awaitsDrain && !this.isHeld && this.session.waiter === undefined) {
      if (this.outbox.output.length > BATCH_BYTES) {
        this.isBehind = true;
        if (!this.awaitsLog) this.schedule();
        return;
      }
      if (this.downloading !== undefined) {
        this.queuePiece(this.downloading);
        continue;
      }
      const args = this.input.next(this.session);
      if (args === undefined) break;
      if (this.session.engine.gate.isOpen) this.run(args);
      else this.runThroughGate(args);
    }
    if (this.isBehind && !this.awaitsDrain) {
      this.isBehind = false;
      this.socket.resume();
    }
    if (this.downloading !== undefined) return;
    // A blocked client that has hung up must not be given an item. A delay stands for a slow network.
    if (this.inputEnded && (this.session.isBlocked || !(this.awaitsDrain || this.isHeld))) this.hangUp();
  }

  private run(args: Bytes[]): void {
    const session = this.session;
    const reply = execute(session, args);
    if (session.waiter === undefined) this.answer(reply, session.takeWrite());
  }

  private runThroughGate(args: Bytes[]): void {
    const { session } = this;
    session.engine.gate.enter({
      session,
      commands: [args],
      willWait: () => {
        this.isHeld = true;
      },
      proceed: (ending) => {
        const wasHeld = this.isHeld;
        this.isHeld = false;
        if (wasHeld) this.work(() => this.runOrDrop(args, ending));
        else this.runOrDrop(args, ending);
      },
      abandon: () => this.destroy(),
    });
  }

  private runOrDrop(args: Bytes[], ending: Ending | undefined): void {
    if (ending === undefined) {
      this.run(args);
      return;
    }
    const { session } = this;
    if (ending === "drop after") {
      execute(session, args);
      session.engine.journal?.flush();
    }
    this.hangUp();
  }

  private answer(reply: Reply, acknowledgesWrite: boolean): void {
    const isSilenced = this.session.silentReplies > 0;
    if (isSilenced) this.session.silentReplies--;
    if (!isSilenced || isPush(reply)) this.queue(reply, acknowledgesWrite);
  }

  private queue(reply: Reply, acknowledgesWrite: boolean): void {
    this.outbox.add(
      reply,
      this.session.protocol === 2 ? RESP2 : RESP3,
      this.session.engine.settings.maxReplyBytes,
      acknowledgesWrite,
    );
  }

  private queuePiece({ pieces }: Download): void {
    const { output } = this.outbox;
    const piece = pieces.next();
    this.session.lastActive = this.session.engine.clock.recent();
    if (piece.done) this.hangUp();
    else output.length += piece.value.copy(output.reserve(piece.value.length), output.length);
  }

  private fail(error: ReplyError): void {
    this.queue(error, false);
    this.hangUp();
    this.schedule();
  }

  private hangUp(): void {
    this.isClosing = true;
    this.session.disconnect();
  }

  /** Replies that wait for the log leave together anyway. */
  private sendWithRound(): void {
    const { length } = this.outbox.output;
    if (
      length === 0 ||
      length > MAX_DEFERRED_BYTES ||
      this.isClosing ||
      this.session.engine.journal?.pending
    ) {
      this.send();
    } else {
      this.rounds.runSoon(this.sender);
      this.rounds.runIfFull();
    }
  }

  private send(): void {
    const { socket, outbox } = this;
    if (this.awaitsLog || !socket.writable) return;
    const { journal, stats } = this.session.engine;
    if (journal?.pending && outbox.output.length > 0) {
      this.awaitsLog = true;
      journal.afterFlush(this.logFlushed);
      return;
    }
    outbox.confirm(journal);
    const gathers = socket.writableNeedDrain && outbox.output.length < MIN_QUEUED_BYTES && !this.isClosing;
    if (outbox.output.length > 0 && !gathers) {
      stats.countOutput(outbox.output.length);
      socket.write(outbox.output.view());
      if (socket.writableLength === 0) outbox.output.clear();
      else outbox.output.abandon();
      this.awaitsDrain = socket.writableNeedDrain && socket.writableLength > this.maxUnsentBytes;
    }
    if (this.isClosing) socket.setTimeout(LINGER_MS, () => socket.destroy()).end();
  }

  private readonly logFlushed = (): void => {
    this.awaitsLog = false;
    this.send();
    if (!this.input.isEmpty || this.inputEnded || this.isBehind) this.schedule();
  };
}

/** CLIENT REPLY does not silence the confirmations of SUBSCRIBE and its kin. */
function isPush(reply: Reply): boolean {
  return (reply instanceof Several ? reply.items[0] : reply) instanceof Push;
}

function formatAddress(host = "?", port = 0): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}
