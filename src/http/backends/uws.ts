/**
 * The API on uWebSockets.js. Its request objects and body chunks are valid only during their callback,
 * and touching a response that has ended or was aborted throws.
 */
import { Buffer } from "node:buffer";
import { createServer } from "node:net";
import { type Bytes, fromText, toBuffer } from "../../base/bytes.js";
import { HEARTBEAT } from "../event-stream.js";
import { Exchange } from "../exchange.js";
import {
  type HeaderList,
  HttpError,
  NO_BODY,
  type Responder,
  type StreamObserver,
  type StreamSink,
} from "../http.js";
import type { Router } from "../router.js";
import { type Address, type Bound, bind, type TlsFiles } from "./backend.js";
import { CHUNKED, type ListsHeaders, UwsHeaders } from "./uws-headers.js";
import { lastResponse, malformed, statusText } from "./wire-format.js";

/**
 * The addon gathers writes in a buffer of this size, its cork. When one overflows it and the socket will not
 * take what was gathered, it drops that write.
 */
const CORK_BYTES = 16 * 1024;

/** With a chunk's framing, this fits in the cork. */
const SLICE_BYTES = 16_000;

/** The addon decodes a URL as UTF-8, and leaves this for what is not. */
const REPLACEMENT = "\ufffd";
const NOT_UTF8 = new HttpError(400, malformed("the URL is not UTF-8; percent-encode its bytes"));

/** What a look for the addon found. */
export interface UwsSearch {
  readonly uws?: Uws;
  /** Otherwise it is Truffle's older build. */
  readonly isOfficial?: boolean;
  /** Why there is none, or not the official one. */
  readonly problem?: string;
  /** The user installed the official package, and it failed. */
  readonly isBroken?: boolean;
}

/** The part of the addon that we use. It is optional, so its own types may be missing. */
export interface Uws {
  App(): App;
  SSLApp(options: { cert_file_name: string; key_file_name: string }): App;
  us_socket_local_port(socket: object): number;
  us_listen_socket_close(socket: object): void;
  readonly LIBUS_LISTEN_EXCLUSIVE_PORT: number;
}

type Handler = (response: UwsResponse, request: UwsRequest) => void;

interface App {
  get(pattern: string, handler: Handler): App;
  post(pattern: string, handler: Handler): App;
  any(pattern: string, handler: Handler): App;
  listen(host: string, port: number, options: number, done: (socket: object | false) => void): App;
  close(): App;
}

interface UwsRequest extends ListsHeaders {
  getCaseSensitiveMethod(): string;
  getUrl(): string;
  getQuery(): string | undefined;
}

interface UwsResponse {
  onAborted(handler: () => void): void;
  onData(handler: (chunk: ArrayBuffer, isLast: boolean) => void): void;
  onWritable(handler: (offset: number) => boolean): void;
  cork(writes: () => void): void;
  writeStatus(status: string): void;
  writeHeader(name: string, value: string): void;
  write(chunk: Uint8Array | string): boolean;
  end(body?: Uint8Array): void;
  tryEnd(rest: Uint8Array, totalBytes: number): [isSent: boolean, isDone: boolean];
  getWriteOffset(): number;
  endWithoutBody(): void;
  close(): void;
}

/** An app and the API that it serves, if any. */
class Site {
  api: Router | undefined = undefined;
  private readonly headers = new UwsHeaders();

  constructor(readonly app: App) {
    // Each call into the addon shows in the request rate, and the common methods need not be asked for.
    app.get("/*", (response, request) => this.handle("GET", response, request));
    app.post("/*", (response, request) => this.handle("POST", response, request));
    app.any("/*", (response, request) => this.handle(request.getCaseSensitiveMethod(), response, request));
  }

  private handle(method: string, response: UwsResponse, request: UwsRequest): void {
    if (this.api === undefined) response.close();
    else serve(this.api, method, response, request, this.headers);
  }
}

/**
 * The addon never frees an app or its handler, about 30 KB each. So a closed one lets go of its data and
 * is used again. This list is shared by the whole process because that memory is.
 */
const idleSites: Site[] = [];

export async function listenWithUws(
  uws: Uws,
  api: Router,
  address: Address,
  tls: TlsFiles | undefined,
): Promise<Bound> {
  const site = tls === undefined ? (idleSites.pop() ?? new Site(uws.App())) : secureSite(uws, tls);
  site.api = api;
  const close = async (): Promise<void> => {
    if (site.api !== api) return;
    site.api = undefined;
    site.app.close();
    if (tls === undefined) idleSites.push(site);
  };
  const socket = await (address.port === 0 ? listenOnFreePort : listen)(uws, site.app, address);
  if (socket) return { port: uws.us_socket_local_port(socket), close };
  await close();
  return explainFailure(address);
}

function secureSite(uws: Uws, tls: TlsFiles): Site {
  return new Site(uws.SSLApp({ cert_file_name: tls.certFile, key_file_name: tls.keyFile }));
}

/** Without the exclusive flag, a second server would silently share the port. */
function listen(uws: Uws, app: App, { host, port }: Address): Promise<object | false> {
  return new Promise((resolve) => app.listen(host, port, uws.LIBUS_LISTEN_EXCLUSIVE_PORT, resolve));
}

/**
 * The addon sets SO_REUSEADDR only for a port that is named. Without it, a server could not be started
 * again on this port for a minute. So we give the port back and ask for it by name.
 */
async function listenOnFreePort(uws: Uws, app: App, { host }: Address): Promise<object | false> {
  const picked = await listen(uws, app, { host, port: 0 });
  if (!picked) return false;
  const port = uws.us_socket_local_port(picked);
  uws.us_listen_socket_close(picked);
  return (await listen(uws, app, { host, port })) || listen(uws, app, { host, port: 0 });
}

/** The addon gives no reason, but Node does when it tries the same. */
async function explainFailure(address: Address): Promise<never> {
  const probe = createServer();
  await bind(probe, address);
  probe.close();
  throw Object.assign(new Error(`Could not listen on ${address.host}:${address.port}`), {
    code: "EADDRINUSE",
  });
}

function serve(
  api: Router,
  method: string,
  response: UwsResponse,
  request: UwsRequest,
  headers: UwsHeaders,
): void {
  const path = request.getUrl();
  const query = request.getQuery() ?? "";
  const bodyBytes =
    path.includes(REPLACEMENT) || query.includes(REPLACEMENT) ? NOT_UTF8 : headers.read(request);
  if (typeof bodyBytes !== "number") {
    refuseAndClose(response, bodyBytes);
    return;
  }
  const responder = new UwsResponder(response, method === "HEAD");
  const exchange = new Exchange(api, responder, method, fromText(path), fromText(query), headers);
  if (bodyBytes === 0) {
    exchange.receive(NO_BODY, true);
  } else {
    if (bodyBytes !== CHUNKED) exchange.announce(bodyBytes);
    if (responder.isOpen) responder.readBody(exchange);
  }
  responder.leaveHandler(exchange);
}

/**
 * Only `close` stops the addon from running what follows in the same packet, and `close` discards the cork.
 * So the whole response goes as the status line, with enough spaces after its JSON to overflow the cork.
 */
function refuseAndClose(response: UwsResponse, { status, error }: HttpError): void {
  const whole = lastResponse(status, error.text, `${" ".repeat(CORK_BYTES)}\r\n`);
  response.writeStatus(whole.slice("HTTP/1.1 ".length, -"\r\n".length));
  response.close();
}

class UwsResponder implements Responder, StreamSink {
  isOpen = true;

  /** Writes are gathered into one packet during the addon's callbacks; later ones must ask for that. */
  private isInHandler = true;
  private isStillSending = false;
  private observer: StreamObserver | undefined = undefined;
  private onGone: (() => void) | undefined = undefined;

  constructor(
    private readonly response: UwsResponse,
    private readonly omitsBody: boolean,
  ) {}

  readBody(exchange: Exchange): void {
    this.response.onData((chunk, isLast) => {
      this.isInHandler = true;
      exchange.receive(Buffer.from(chunk), isLast);
      this.isInHandler = false;
    });
  }

  leaveHandler(exchange: Exchange): void {
    this.isInHandler = false;
    if (!this.isOpen && !this.isStillSending) return;
    this.response.onAborted(() => {
      this.isOpen = false;
      exchange.stopReceiving();
      this.observer?.onClose();
      this.onGone?.();
    });
  }

  send(status: number, headers: HeaderList, body: Uint8Array): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    if (this.isInHandler) this.writeResponse(status, headers, body);
    else this.response.cork(() => this.writeResponse(status, headers, body));
  }

  openStream(headers: HeaderList, observer: StreamObserver): StreamSink {
    this.observer = observer;
    if (!this.isOpen) {
      observer.onClose();
      return this;
    }
    this.response.cork(() => this.writeHead(200, headers));
    // Only a write makes the addon send what it has buffered, and only a write tells whether that is all gone.
    this.response.onWritable(() => {
      if (this.write(HEARTBEAT)) observer.onDrain();
      return true;
    });
    return this;
  }

  write(lines: Bytes): boolean {
    const bytes = toBuffer(lines);
    let isSent = this.isOpen;
    for (let start = 0; start < bytes.length && this.isOpen; start += SLICE_BYTES) {
      this.response.cork(() => {
        isSent = this.response.write(bytes.subarray(start, start + SLICE_BYTES));
      });
    }
    return isSent;
  }

  end(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.response.cork(() => this.response.end());
  }

  whenGone(callback: () => void): void {
    if (this.isOpen) this.onGone = callback;
    else callback();
  }

  drop(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.response.close();
  }

  private writeResponse(status: number, headers: HeaderList, body: Uint8Array): void {
    this.writeHead(status, headers);
    if (this.omitsBody) {
      // Given the length itself, the addon would go on waiting for that many bytes.
      this.response.writeHeader("Content-Length", `${body.length}`);
      this.response.endWithoutBody();
    } else if (body.length === 0) {
      this.response.end();
    } else if (!this.response.tryEnd(body, body.length)[1]) {
      this.sendRestLater(body);
    }
  }

  /**
   * With `end`, the addon would buffer without limit, and could drop a piece. Meanwhile the response counts
   * as unfinished, so the addon closes a connection that sends another request instead of reading.
   */
  private sendRestLater(body: Uint8Array): void {
    const totalBytes = body.length;
    const unsent = Buffer.from(body.subarray(this.response.getWriteOffset()));
    this.isStillSending = true;
    this.response.onWritable((offset) => {
      const rest = unsent.subarray(unsent.length - (totalBytes - offset));
      return this.response.tryEnd(rest, totalBytes)[0];
    });
  }

  /**
   * The addon writes a status line as it is given, so the headers can follow in the same call. It checks
   * none of them either way: a value comes from our code, or from a request header, which has no line break.
   */
  private writeHead(status: number, headers: HeaderList): void {
    let head = statusText(status);
    for (let index = 0; index < headers.length; index += 2)
      head += `\r\n${headers[index]}: ${headers[index + 1]}`;
    this.response.writeStatus(head);
  }
}
