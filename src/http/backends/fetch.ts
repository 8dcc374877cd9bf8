/** The API as a function from a `Request` to a `Response`, with no socket. */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { web } from "../../base/host.js";
import { Exchange } from "../exchange.js";
import { type HeaderList, NO_BODY, type Responder, type StreamObserver, type StreamSink } from "../http.js";
import type { Router } from "../router.js";
import { connectionDropped } from "./in-process.js";

/** How much of a stream may lie unread before its events count against the subscriber's limit. */
const STREAM_WINDOW_BYTES = 64 * 1024;

/** What a path is resolved against. No request goes there. */
export const EMBEDDED_ORIGIN = "https://stashling.invalid";

/** Only the URL's path and query matter. Aborting the signal or cancelling the body ends a stream. */
export function fetchFrom(
  router: Router,
  input: Request | URL | string,
  init?: RequestInit,
): Promise<Response> {
  return new Promise((resolve, reject) => {
    const request = toRequest(input, init);
    const signal = init?.signal ?? request.signal;
    signal.throwIfAborted();
    const { pathname, search } = new URL(request.url);
    const responder = new FetchResponder(request, signal, resolve, reject);
    const exchange = new Exchange(
      router,
      responder,
      request.method,
      asBytes(pathname),
      asBytes(search.slice(1)),
      {
        getHeader: (name) => request.headers.get(name) ?? "",
      },
    );
    if (request.body === null) exchange.receive(NO_BODY, true);
    else upload(request, exchange, responder).catch(reject);
  });
}

/** The signal of `init` is left out, because under jsdom it is of a class that `Request` refuses. */
function toRequest(input: Request | URL | string, init?: RequestInit): Request {
  const { Request } = web();
  const target = typeof input === "string" ? new URL(input, EMBEDDED_ORIGIN) : input;
  if (target instanceof Request && init === undefined) return target;
  return new Request(target, init?.signal ? { ...init, signal: undefined } : init);
}

async function upload(request: Request, exchange: Exchange, responder: FetchResponder): Promise<void> {
  // Not every browser gives a request a `body`, or lets a stream be iterated.
  const reader = (request.body ?? (await request.blob()).stream()).getReader();
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    exchange.receive(Buffer.from(read.value.buffer, read.value.byteOffset, read.value.length), false);
    if (!responder.isOpen) return reader.cancel();
  }
  if (responder.isOpen) exchange.receive(NO_BODY, true);
}

class FetchResponder implements Responder, StreamSink {
  isOpen = true;
  private observer: StreamObserver | undefined = undefined;
  private onGone: (() => void) | undefined = undefined;
  private controller: ReadableStreamDefaultController<Uint8Array> | undefined = undefined;

  constructor(
    /** Held, because a request that is collected stops passing on its signal's abort. */
    private readonly request: Request,
    private readonly signal: AbortSignal,
    private readonly resolve: (response: Response) => void,
    private readonly reject: (reason: unknown) => void,
  ) {
    signal.addEventListener("abort", this.abort);
  }

  send(status: number, headers: HeaderList, body: Uint8Array): void {
    this.finish();
    const content = this.request.method === "HEAD" || body.length === 0 ? null : new Uint8Array(body);
    this.resolve(new (web().Response)(content, { status, headers: toHeaders(headers) }));
  }

  openStream(headers: HeaderList, observer: StreamObserver): StreamSink {
    this.observer = observer;
    if (!this.isOpen) observer.onClose();
    const body = new (web().ReadableStream)<Uint8Array>(
      {
        start: (controller) => {
          this.controller = controller;
        },
        pull: () => observer.onDrain(),
        cancel: () => this.break(undefined),
      },
      { highWaterMark: STREAM_WINDOW_BYTES, size: (chunk) => chunk.length },
    );
    this.resolve(new (web().Response)(body, { headers: toHeaders(headers) }));
    return this;
  }

  write(lines: Bytes): boolean {
    if (!this.isOpen) return false;
    // A copy, because a small `Buffer` shares its memory with others, which a reader could then see.
    this.controller?.enqueue(new Uint8Array(Buffer.from(lines, "latin1")));
    return (this.controller?.desiredSize ?? 0) > 0;
  }

  end(): void {
    if (this.isOpen) this.controller?.close();
    this.finish();
  }

  whenGone(callback: () => void): void {
    if (this.isOpen) this.onGone = callback;
    else callback();
  }

  drop(): void {
    this.break(connectionDropped());
  }

  private readonly abort = (): void => this.break(this.signal.reason);

  /** A signal may outlive many requests. */
  private finish(): void {
    this.isOpen = false;
    this.signal.removeEventListener("abort", this.abort);
  }

  private break(reason: unknown): void {
    if (!this.isOpen) return;
    this.finish();
    this.observer?.onClose();
    this.onGone?.();
    this.controller?.error(reason);
    this.reject(reason);
  }
}

function toHeaders(list: HeaderList): Headers {
  const headers = new (web().Headers)();
  for (let index = 0; index < list.length; index += 2) headers.append(list[index], list[index + 1]);
  return headers;
}
