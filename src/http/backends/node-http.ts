/**
 * The API on a `node:http` server. That server announces a request as soon as it has parsed the head, while
 * earlier ones may still wait for their bodies or answers, so each connection keeps a line of its own.
 */
import { Buffer } from "node:buffer";
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { Bytes } from "../../base/bytes.js";
import { Exchange } from "../exchange.js";
import { type HeaderList, NO_BODY, type Responder, type StreamObserver, type StreamSink } from "../http.js";
import type { Router } from "../router.js";
import type { Credentials } from "./backend.js";
import { IDLE_SECONDS, lastResponse, malformed, pathOf, queryOf, TOO_SLOW } from "./wire-format.js";

const SERVER_OPTIONS = {
  // Values travel in the URL too.
  maxHeaderSize: 512 * 1024,
  keepAliveTimeout: IDLE_SECONDS * 1000,
  // Node would refuse such a request out of turn, and run those behind it.
  requireHostHeader: false,
  // A flag of the process must not loosen what counts as one request.
  insecureHTTPParser: false,
};

/** What the requests that wait on one connection may hold, since Node goes on reading them. */
const MAX_WAITING_BYTES = 16 * 1024 * 1024;
const BYTES_PER_REQUEST = 1024;

/** A stand-in for a socket tells this way that its client has finished sending. On "end", Node would close it. */
export const INPUT_END = Symbol("input end");

export interface ClientSocket extends Duplex {
  readonly hasInputEnded?: boolean;
}

type ParseError = Error & { code?: string; reason?: string };

export function createNodeServer(api: Router, credentials?: Credentials): Server {
  const server: Server =
    credentials === undefined
      ? (require("node:http") as typeof import("node:http")).createServer(SERVER_OPTIONS)
      : (require("node:https") as typeof import("node:https")).createServer({
          ...SERVER_OPTIONS,
          ...credentials,
        });
  // Otherwise a late `Content-Length` would frame the body and yet be missing from the headers.
  server.maxHeadersCount = 0;
  const lines = new WeakMap<Duplex, Line>();
  const lineOf = (socket: Duplex): Line => {
    const line = lines.get(socket) ?? new Line(api, socket);
    lines.set(socket, line);
    return line;
  };
  return server
    .on("request", (request, response) => lineOf(request.socket).add(request, response, true))
    .on("checkExpectation", (request, response) => lineOf(request.socket).add(request, response, false))
    .on("clientError", (error, socket) => lineOf(socket).break(error));
}

interface Turn {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** False if its `Expect` header asks for something unknown. */
  readonly canBeMet: boolean;
  readonly bytes: number;
  next?: Turn;
}

/** The requests of one connection. Each starts when the response before it has left. */
class Line {
  private current: Turn | undefined = undefined;
  private last: Turn | undefined = undefined;
  private waitingBytes = 0;
  private error: ParseError | undefined = undefined;
  private isOver = false;

  constructor(
    private readonly api: Router,
    private readonly socket: Duplex,
  ) {}

  add(request: IncomingMessage, response: ServerResponse, canBeMet: boolean): void {
    if (this.isOver) return;
    const before = this.current === undefined ? undefined : this.last;
    const turn = { request, response, canBeMet, bytes: before === undefined ? 0 : sizeOf(request) };
    this.last = turn;
    this.waitingBytes += turn.bytes;
    if (before === undefined) this.start(turn);
    else before.next = turn;
    if (this.waitingBytes > MAX_WAITING_BYTES) this.socket.destroy();
  }

  /** The requests that came whole before the bad bytes are still answered. */
  break(error: ParseError): void {
    this.error ??= error;
    this.refuseIfDue();
  }

  private start(turn: Turn): void {
    const { request, response } = turn;
    this.current = turn;
    this.waitingBytes -= turn.bytes;
    response.once("finish", () => this.finish(turn));
    if (request.headers.host === undefined && request.httpVersion === "1.1") {
      this.end(lastResponse(400, malformed("Missing Host header")));
    } else if (turn.canBeMet) {
      serve(this.api, request, response);
    } else {
      response.writeHead(417, ["Content-Length", "0"]).end();
    }
    this.refuseIfDue();
  }

  private finish({ next }: Turn): void {
    this.current = undefined;
    if (this.socket.destroyed || this.socket.writableEnded) this.isOver = true;
    else if (next === undefined) this.refuseIfDue();
    else this.start(next);
  }

  private refuseIfDue(): void {
    const { current, last, error } = this;
    if (error === undefined || this.isOver) return;
    if (current !== undefined && (current.request.complete || current.response.writableEnded)) return;
    const hasAnswer = last !== undefined && !last.request.complete && last.response.headersSent;
    this.end(hasAnswer ? "" : refusalOf(error));
  }

  private end(response: string): void {
    this.isOver = true;
    if (this.socket.writable) this.socket.end(response, "latin1", () => this.socket.destroy());
    else this.socket.destroy();
  }
}

function sizeOf({ url = "", rawHeaders }: IncomingMessage): number {
  return rawHeaders.reduce((bytes, text) => bytes + text.length, BYTES_PER_REQUEST + url.length);
}

function refusalOf({ code, reason, message }: ParseError): Bytes {
  if (code === "ERR_HTTP_REQUEST_TIMEOUT") return lastResponse(408, TOO_SLOW);
  if (code !== "HPE_HEADER_OVERFLOW") return lastResponse(400, malformed(reason ?? message));
  return lastResponse(431, `ERR the URL and headers are larger than ${SERVER_OPTIONS.maxHeaderSize} bytes`);
}

function serve(api: Router, request: IncomingMessage, response: ServerResponse): void {
  const { method = "GET", url = "/", headers } = request;
  const path = pathOf(url);
  const exchange = new Exchange(api, new NodeResponder(response), method, path, queryOf(url, path), {
    getHeader: (name) => `${headers[name] ?? ""}`,
  });
  const isChunked = headers["transfer-encoding"] !== undefined;
  let missingBytes = isChunked ? Number.POSITIVE_INFINITY : Number(headers["content-length"] ?? 0);
  if (missingBytes === 0) {
    exchange.receive(NO_BODY, true);
    return;
  }
  if (isChunked) request.on("end", () => exchange.receive(NO_BODY, true));
  else exchange.announce(missingBytes);
  request.on("data", (chunk: Buffer) => {
    missingBytes -= chunk.length;
    exchange.receive(chunk, missingBytes === 0);
  });
  request.on("close", () => exchange.stopReceiving());
}

class NodeResponder implements Responder, StreamSink {
  constructor(private readonly response: ServerResponse) {}

  send(status: number, headers: HeaderList, body: Uint8Array): void {
    this.response.writeHead(status, [...headers, "Content-Length", `${body.length}`]).end(Buffer.from(body));
  }

  openStream(headers: HeaderList, observer: StreamObserver): StreamSink {
    const response = this.response;
    const socket = response.req.socket;
    const onClose = (): void => observer.onClose();
    if (socket.destroyed) onClose();
    socket.once("close", onClose);
    response.once("finish", () => socket.off("close", onClose));
    response.on("drain", () => observer.onDrain()).writeHead(200, headers);
    return this;
  }

  write(lines: Bytes): boolean {
    return this.response.write(lines, "latin1");
  }

  end(): void {
    this.response.end();
  }

  whenGone(callback: () => void): void {
    const socket: ClientSocket = this.response.req.socket;
    if (socket.destroyed || socket.hasInputEnded) {
      callback();
      return;
    }
    socket.once("close", callback).once(INPUT_END, callback);
    this.response.once("finish", () => socket.off("close", callback).off(INPUT_END, callback));
  }

  drop(): void {
    this.response.req.socket.destroy();
  }
}
