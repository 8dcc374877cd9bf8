/**
 * Passes a connection's bytes to `node:http`, through a stream that stands in for the socket. Node's parser
 * alone decides what they mean. The relay only cuts them wherever a request could end, and asks after each
 * piece whether one did. So it can hold back the next request, and knows a request line when it sees one.
 */
import { Buffer } from "node:buffer";
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import { Duplex } from "node:stream";
import { type ClientSocket, INPUT_END } from "../node-http.js";
import { escapeRawBytes } from "../wire-format.js";
import type { Connection, Reader } from "./connection.js";

const LF = 0x0a;
const BLANK_LINE = "\n\r\n";
const NOT_BLANK = /[^\r\n]/;

export class Relay implements Reader {
  readonly stream: StandIn;

  private part: "gap" | "request line" | "rest" = "gap";
  private request: IncomingMessage | undefined = undefined;
  private response: ServerResponse | undefined = undefined;
  private hasResponseLeft = false;
  /** What is still to come of a body of known length. */
  private missingBytes = 0;

  static attachTo(server: Server): Server {
    const follow = (request: IncomingMessage, response: ServerResponse): void =>
      (request.socket as Duplex as StandIn).relay.follow(request, response);
    return server.prependListener("request", follow).prependListener("checkExpectation", follow);
  }

  constructor(readonly connection: Connection) {
    this.stream = new StandIn(this).on("resume", () => connection.proceed());
  }

  get hasAnswered(): boolean {
    return this.response?.headersSent ?? false;
  }

  read(input: Buffer, start: number): number {
    if (this.stream.isPaused() || this.stream.writableEnded) return start;
    const end = this.endOfPiece(input, start);
    const piece = input.subarray(start, end);
    this.missingBytes = Math.max(0, this.missingBytes - piece.length);
    // Not `push`, which may keep the piece for later.
    this.stream.emit("data", this.part === "rest" ? Buffer.from(piece) : this.mendRequestLine(piece));
    this.review();
    return end;
  }

  breakOff(): void {
    this.stream.push(null);
  }

  onInputEnd(): void {
    this.stream.hasInputEnded = true;
    this.stream.emit(INPUT_END);
  }

  onDrain(): void {
    // Node learns of it as each of its writes completes.
  }

  onClose(): void {
    this.stream.destroy();
  }

  private endOfPiece(input: Buffer, start: number): number {
    if (this.missingBytes > 0) return Math.min(input.length, start + this.missingBytes);
    // A head and a chunked body both end in a blank line, which may have begun in the last piece.
    const isNearLineEnd = input[start] === LF || input[start + 1] === LF;
    const mark = this.part !== "rest" || isNearLineEnd ? "\n" : BLANK_LINE;
    const found = input.indexOf(mark, start, "latin1");
    return found < 0 ? input.length : found + mark.length;
  }

  /** Node refuses bytes beyond ASCII in a URL, which the other ways in accept. */
  private mendRequestLine(piece: Buffer): Buffer {
    const text = piece.toString("latin1");
    if (NOT_BLANK.test(text)) this.part = "request line";
    if (this.part === "request line" && text.endsWith("\n")) this.part = "rest";
    return Buffer.from(escapeRawBytes(text), "latin1");
  }

  private follow(request: IncomingMessage, response: ServerResponse): void {
    this.request = request;
    this.response = response;
    this.hasResponseLeft = false;
    this.missingBytes = Number(request.headers["content-length"] ?? 0);
    response.once("finish", () => {
      if (response !== this.response) return;
      this.hasResponseLeft = true;
      this.review();
      this.connection.proceed();
    });
  }

  /** Tells the connection what it is waiting for now. */
  review(): void {
    const { request, connection } = this;
    if (request === undefined) {
      if (this.part !== "gap") connection.waitFor("head");
    } else if (!request.complete) {
      connection.waitFor("body");
    } else if (!this.hasResponseLeft) {
      connection.waitFor(this.response?.headersSent && !this.response.writableEnded ? "stream" : "answer");
    } else {
      this.request = undefined;
      this.response = undefined;
      this.part = "gap";
      connection.waitFor("request");
    }
  }
}

type Done = (error?: Error | null) => void;

class StandIn extends Duplex implements ClientSocket {
  hasInputEnded = false;

  constructor(readonly relay: Relay) {
    super();
  }

  override _read(): void {
    // The relay gives what there is without being asked.
  }

  override _writev(pieces: { chunk: Buffer }[], done: Done): void {
    const { socket } = this.relay.connection;
    socket.cork();
    // The connection hears of a failure itself.
    pieces.forEach(
      ({ chunk }, index) => void socket.write(chunk, index === pieces.length - 1 ? () => done() : undefined),
    );
    socket.uncork();
    this.relay.review();
  }

  override _final(done: Done): void {
    this.relay.connection.end();
    done();
  }

  override _destroy(_error: Error | null, done: Done): void {
    const { connection } = this.relay;
    if (connection.phase !== "close") connection.destroy();
    done();
  }
}
