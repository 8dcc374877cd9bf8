/** Serves a connection's plain requests, and at the first unusual one gives it to `node:http` for good. */
import type { Buffer } from "node:buffer";
import type { Bytes } from "../../../base/bytes.js";
import { Exchange } from "../../exchange.js";
import {
  type HeaderList,
  NO_BODY,
  type Responder,
  type StreamObserver,
  type StreamSink,
} from "../../http.js";
import type { Router } from "../../router.js";
import { lastResponse, malformed } from "../wire-format.js";
import type { Connection, Reader } from "./connection.js";
import { PARTIAL, type RequestHead, UNUSUAL } from "./request-head.js";
import type { ResponseWriter } from "./response-writer.js";

export interface PlainContext {
  readonly api: Router;
  readonly head: RequestHead;
  readonly writer: ResponseWriter;
  handOver(connection: Connection): Reader;
}

export class PlainReader implements Reader {
  private request: PlainRequest | undefined = undefined;

  constructor(
    readonly context: PlainContext,
    readonly connection: Connection,
  ) {}

  get hasAnswered(): boolean {
    return this.request?.hasAnswered ?? false;
  }

  read(input: Buffer, start: number): number {
    if (this.request !== undefined) return this.request.readBody(input, start);
    const { context, connection } = this;
    const end = context.head.read(input, start);
    if (end === UNUSUAL) connection.reader = context.handOver(connection);
    else if (end === PARTIAL) connection.waitFor("head");
    if (end < 0) return start;
    const request = new PlainRequest(this, context.head);
    this.request = request;
    request.start(context.api, context.head);
    return request.readBody(input, end);
  }

  /** The request has been read and answered. */
  finish(isLast: boolean): void {
    this.request = undefined;
    if (isLast) this.connection.end();
    this.connection.waitFor("request");
    this.connection.proceed();
  }

  breakOff(): void {
    this.connection.end(this.hasAnswered ? "" : lastResponse(400, malformed("it ends too soon")));
  }

  onInputEnd(): void {
    this.request?.onGone?.();
  }

  onDrain(): void {
    this.request?.observer?.onDrain();
  }

  onClose(): void {
    this.request?.abandon();
    this.request = undefined;
  }
}

/** A refusal may come before the body's end, and an answer long after. The request is over when both have. */
class PlainRequest implements Responder, StreamSink {
  hasAnswered = false;
  observer: StreamObserver | undefined = undefined;
  onGone: (() => void) | undefined = undefined;

  private exchange: Exchange | undefined = undefined;
  private missingBytes: number;
  private isRead = false;
  /** False once the response is whole, or the client has gone. */
  private isOpen = true;
  private readonly isLast: boolean;
  private readonly omitsBody: boolean;

  constructor(
    private readonly reader: PlainReader,
    head: RequestHead,
  ) {
    this.missingBytes = head.bodyBytes;
    this.isLast = head.isLast;
    this.omitsBody = head.method === "HEAD";
  }

  start(api: Router, head: RequestHead): void {
    this.exchange = new Exchange(api, this, head.method, head.path, head.query, head);
    if (this.missingBytes > 0) this.exchange.announce(this.missingBytes);
  }

  readBody(input: Buffer, start: number): number {
    const end = Math.min(input.length, start + this.missingBytes);
    this.missingBytes -= end - start;
    const isWhole = this.missingBytes === 0;
    this.reader.connection.waitFor(isWhole ? "answer" : "body");
    if (this.isOpen) this.exchange?.receive(end === start ? NO_BODY : input.subarray(start, end), isWhole);
    this.isRead = isWhole;
    if (isWhole && !this.isOpen) this.reader.finish(this.isLast);
    return end;
  }

  abandon(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.exchange?.stopReceiving();
    this.observer?.onClose();
    this.onGone?.();
  }

  send(status: number, headers: HeaderList, body: Uint8Array): void {
    if (!this.isOpen) return;
    const { context, connection } = this.reader;
    const sent = this.omitsBody || status === 204 || status === 304 ? NO_BODY : body;
    connection.write(context.writer.format(status, headers, this.isLast, body.length, sent));
    this.complete();
  }

  openStream(headers: HeaderList, observer: StreamObserver): StreamSink {
    if (!this.isOpen) {
      observer.onClose();
      return this;
    }
    const { context, connection } = this.reader;
    connection.write(context.writer.format(200, headers, this.isLast, undefined, NO_BODY));
    this.hasAnswered = true;
    this.observer = observer;
    connection.waitFor("stream");
    connection.proceed();
    return this;
  }

  write(lines: Bytes): boolean {
    // An empty chunk would end the body.
    if (!this.isOpen || this.omitsBody || lines.length === 0) return this.isOpen;
    return this.reader.connection.socket.write(`${lines.length.toString(16)}\r\n${lines}\r\n`, "latin1");
  }

  end(): void {
    if (!this.isOpen) return;
    if (!this.omitsBody) this.reader.connection.socket.write("0\r\n\r\n");
    this.complete();
  }

  whenGone(callback: () => void): void {
    this.onGone = callback;
    // The input may have ended already.
    if (this.isOpen) this.reader.connection.proceed();
    else callback();
  }

  drop(): void {
    if (this.isOpen) this.reader.connection.destroy();
  }

  private complete(): void {
    this.isOpen = false;
    this.hasAnswered = true;
    if (this.isRead) this.reader.finish(this.isLast);
  }
}
