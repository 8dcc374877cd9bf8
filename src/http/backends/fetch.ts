/** The API as a function from a `Request` to a `Response`, with no socket. */
import { asBytes, type Bytes } from "../../base/bytes.js";
import { Exchange } from "../exchange.js";
import { type HeaderList, NO_BODY, type Responder, type StreamObserver, type StreamSink } from "../http.js";
import type { Router } from "../router.js";
import { connectionDropped } from "./in-process.js";

/** How much of a stream may lie unread before its events count against the subscriber's limit. */
const STREAM_WINDOW_BYTES = 64 * 1024;

/** Only the URL's path and query matter. Aborting the request's signal or cancelling the body ends a stream. */
export function fetchFrom(router: Router, request: Request): Promise<Response> {
  return new Promise((resolve, reject) => {
    request.signal.throwIfAborted();
    const { pathname, search } = new URL(request.url);
    const responder = new FetchResponder(request, resolve, reject);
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
    else upload(request.body, exchange, responder).catch(reject);
  });
}

async function upload(
  body: ReadableStream<Uint8Array>,
  exchange: Exchange,
  responder: FetchResponder,
): Promise<void> {
  for await (const chunk of body) {
    exchange.receive(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length), false);
    if (!responder.isOpen) return;
  }
  if (responder.isOpen) exchange.receive(NO_BODY, true);
}

class FetchResponder implements Responder, StreamSink {
  isOpen = true;
  private observer: StreamObserver | undefined = undefined;
  private controller: ReadableStreamDefaultController<Uint8Array> | undefined = undefined;

  constructor(
    /** Held, because a request that is collected stops passing on its signal's abort. */
    private readonly request: Request,
    private readonly resolve: (response: Response) => void,
    private readonly reject: (reason: unknown) => void,
  ) {
    request.signal.addEventListener("abort", () => this.break(request.signal.reason), { once: true });
  }

  send(status: number, headers: HeaderList, body: Uint8Array): void {
    this.isOpen = false;
    const content = this.request.method === "HEAD" || body.length === 0 ? null : new Uint8Array(body);
    this.resolve(new Response(content, { status, headers: toHeaders(headers) }));
  }

  openStream(headers: HeaderList, observer: StreamObserver): StreamSink {
    this.observer = observer;
    if (!this.isOpen) observer.onClose();
    const body = new ReadableStream<Uint8Array>(
      {
        start: (controller) => {
          this.controller = controller;
        },
        pull: () => observer.onDrain(),
        cancel: () => this.break(undefined),
      },
      { highWaterMark: STREAM_WINDOW_BYTES, size: (chunk) => chunk.length },
    );
    this.resolve(new Response(body, { headers: toHeaders(headers) }));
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
    this.isOpen = false;
  }

  drop(): void {
    this.break(connectionDropped());
  }

  private break(reason: unknown): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.observer?.onClose();
    this.controller?.error(reason);
    this.reject(reason);
  }
}

function toHeaders(list: HeaderList): Headers {
  const headers = new Headers();
  for (let index = 0; index < list.length; index += 2) headers.append(list[index], list[index + 1]);
  return headers;
}
