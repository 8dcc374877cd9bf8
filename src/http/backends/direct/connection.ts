/**
 * One client's socket: the bytes that wait to be read, back-pressure and time limits. A `Reader` gives the
 * bytes their meaning. It takes one request at a time, and the next only when the last is answered, so
 * requests run in the order sent however long an answer takes.
 */
import { Buffer } from "node:buffer";
import type { Socket } from "node:net";
import type { Reading } from "../../../resp/reading.js";
import type { Rounds } from "../../../resp/rounds.js";
import { NO_BODY } from "../../http.js";
import { IDLE_SECONDS, lastResponse, TOO_SLOW } from "../wire-format.js";

export interface Reader {
  /** Whether the current request's response has begun. */
  readonly hasAnswered: boolean;
  /** Takes some bytes from `start` on, which it may not keep, and returns where it stopped. */
  read(input: Buffer, start: number): number;
  /** The client has sent its last byte, in the middle of a request. */
  breakOff(): void;
  /** The client has sent its last byte, and a whole request awaits its answer. It may be called again. */
  onInputEnd(): void;
  onDrain(): void;
  onClose(): void;
}

/** What a connection is waiting for, and for how many seconds it will. */
const PATIENCE = {
  request: IDLE_SECONDS,
  head: 60,
  body: 300,
  answer: Number.POSITIVE_INFINITY,
  stream: Number.POSITIVE_INFINITY,
  // Closing under a client that is still sending would reset the connection, and lose it the last response.
  close: 2,
};
type Phase = keyof typeof PATIENCE;

/** A client that has finished sending may be waiting, as `nc` does, or gone. Only a quick answer is tried. */
const PATIENCE_AFTER_INPUT = 2;

/** Node does not tell how far a write has come, so a response gets this long and more for its size. */
const PATIENCE_WITH_READER = 300;
const SLOWEST_BYTES_PER_SECOND = 16 * 1024;

/** Reading goes on up to here while a request waits, so as to notice a client that leaves. */
const MAX_UNREAD_BYTES = 64 * 1024;

/** More is read at once, which spares a copy that would cost more than waiting for the round saves. */
const MAX_DEFERRED_BYTES = 4 * 1024;

export class Connection {
  readonly socket: Socket;
  reader: Reader;
  phase: Phase = "request";

  private seconds = 0;
  private sendingSeconds = 0;
  private unread: Buffer = NO_BODY;
  private isReading = false;
  private isDue = false;
  private isPaused = false;
  private hasInputEnded = false;

  constructor(
    startReading: Reading,
    private readonly rounds: Rounds,
    firstReader: (connection: Connection) => Reader,
  ) {
    const socket = startReading((chunk) => this.receive(chunk));
    this.socket = socket;
    this.reader = firstReader(this);
    socket.on("drain", () => {
      this.reader.onDrain();
      this.proceed();
    });
    socket.on("end", () => {
      this.hasInputEnded = true;
      if (this.phase === "answer") this.seconds = 0;
      this.proceed();
    });
    socket.on("error", () => this.destroy());
    socket.on("close", () => this.destroy());
  }

  waitFor(phase: Phase): void {
    if (this.phase === phase || this.phase === "close") return;
    this.phase = phase;
    this.seconds = 0;
    this.sendingSeconds = 0;
  }

  /** Goes on with what was held back. Never within the call, which may come from the middle of a command. */
  proceed(): void {
    if (this.isDue || this.isReading || (this.unread.length === 0 && !this.hasInputEnded)) return;
    this.isDue = true;
    this.rounds.runSoon(this);
  }

  run(): void {
    this.isDue = false;
    this.read(this.unread, false);
  }

  /** Keeps the buffer. */
  write(bytes: Buffer): void {
    this.rounds.cork(this.socket);
    this.socket.write(bytes);
  }

  /** Closes once all that was written has left. */
  end(lastWords = ""): void {
    if (this.phase === "close") return;
    this.stop();
    this.socket.end(lastWords, "latin1").resume();
  }

  destroy(): void {
    this.stop();
    // Earlier requests of this round keep their responses.
    this.socket.uncork();
    this.socket.destroy();
  }

  /** Called once a second. */
  tick(): void {
    const unsent = this.socket.writableLength;
    if (unsent > 0 && this.phase !== "body" && this.phase !== "stream") {
      if (++this.sendingSeconds >= PATIENCE_WITH_READER + unsent / SLOWEST_BYTES_PER_SECOND) this.destroy();
      return;
    }
    this.sendingSeconds = 0;
    const patience = this.hasInputEnded ? PATIENCE_AFTER_INPUT : PATIENCE[this.phase];
    if (++this.seconds < patience) return;
    const owesAnswer = this.phase === "head" || (this.phase === "body" && !this.reader.hasAnswered);
    if (owesAnswer) this.end(lastResponse(408, TOO_SLOW));
    else this.destroy();
  }

  private stop(): void {
    this.waitFor("close");
    this.unread = NO_BODY;
    this.reader.onClose();
  }

  private receive(chunk: Buffer): void {
    if (this.phase === "close") return;
    const isBorrowed = this.unread.length === 0;
    const input = isBorrowed ? chunk : Buffer.concat([this.unread, chunk]);
    if (input.length > MAX_DEFERRED_BYTES) {
      this.read(input, isBorrowed);
    } else {
      this.unread = isBorrowed ? Buffer.from(input) : input;
      this.proceed();
      this.rounds.runIfFull();
    }
  }

  private get wantsInput(): boolean {
    const { phase } = this;
    return phase === "body" || phase === "head" || (phase === "request" && !this.socket.writableNeedDrain);
  }

  private read(input: Buffer, isBorrowed: boolean): void {
    let at = 0;
    this.isReading = true;
    while (at < input.length && this.wantsInput) {
      const { reader } = this;
      const next = reader.read(input, at);
      if (next === at && reader === this.reader) break;
      at = next;
    }
    this.isReading = false;
    if (this.phase === "close") return;
    if (at === input.length) this.unread = NO_BODY;
    else this.unread = isBorrowed ? Buffer.from(input.subarray(at)) : input.subarray(at);
    if (this.isPaused !== this.unread.length > MAX_UNREAD_BYTES) {
      this.isPaused = !this.isPaused;
      if (this.isPaused) this.socket.pause();
      else this.socket.resume();
    }
    if (this.hasInputEnded) this.finishInput();
  }

  private finishInput(): void {
    const { phase } = this;
    if (phase === "stream") this.destroy();
    else if (phase === "answer") this.reader.onInputEnd();
    else if (phase === "request" && this.unread.length === 0) this.end();
    else if (phase === "head" || (phase === "body" && this.unread.length === 0)) this.reader.breakOff();
  }
}
