/** The stand-in for the HTTP client of `@upstash/redis`. It sends the same bytes to the same core. */

import type { Realm } from "../../access/realms.js";
import { asBytes, type Bytes, EMPTY, toText } from "../../base/bytes.js";
import { soonAfter } from "../../base/timers.js";
import { connectionDropped, routerInProcess } from "../../http/backends/in-process.js";
import { Exchange } from "../../http/exchange.js";
import type { HeaderList, Responder, StreamObserver, StreamSink } from "../../http/http.js";
import type { Router } from "../../http/router.js";
import { REDIS_SERVICE } from "./service.js";

interface SdkRequest {
  readonly path?: string[];
  readonly body?: unknown;
  readonly onMessage?: (data: string) => void;
  readonly signal?: AbortSignal;
}

interface SdkResponse<Result = unknown> {
  result?: Result;
  error?: string;
}

/** What `new Redis(...)` of `@upstash/redis` takes in place of a URL and a token. */
interface Requester {
  request<Result = unknown>(request: SdkRequest): Promise<SdkResponse<Result>>;
}

const NO_HEADERS = { getHeader: (): string => "" };
const DATA_LINE = "data: ";

/** The SDK's default. Its pauses between them are left out, so that no test sleeps. */
const RETRIES = 5;

/** `open` gives the database, or throws once that is closed. It is asked before every attempt. */
export function requesterFor(open: () => Realm): Requester {
  const router = routerInProcess(open(), () => [REDIS_SERVICE]);
  return {
    async request<Result>(request: SdkRequest) {
      for (let attempt = 0; attempt <= RETRIES; attempt++) {
        open();
        const response = await send(router, request);
        if (response !== undefined) return response as SdkResponse<Result>;
      }
      throw connectionDropped();
    },
  };
}

/** Undefined if the connection was dropped. */
function send(router: Router, request: SdkRequest): Promise<SdkResponse | undefined> {
  return new Promise((resolve, reject) => {
    request.signal?.throwIfAborted();
    const path = asBytes(`/${request.path?.map(encodeURIComponent).join("/") ?? ""}`);
    const body = Buffer.from(JSON.stringify(request.body) ?? "");
    const responder = new SdkResponder(request, resolve, reject);
    new Exchange(router, responder, "POST", path, EMPTY, NO_HEADERS).receive(body, true);
  });
}

class SdkResponder implements Responder, StreamSink {
  constructor(
    private readonly request: SdkRequest,
    private readonly resolve: (response: SdkResponse | undefined) => void,
    private readonly reject: (reason: unknown) => void,
  ) {}

  send(status: number, _headers: HeaderList, body: Uint8Array): void {
    const response: SdkResponse = JSON.parse(
      Buffer.from(body.buffer, body.byteOffset, body.length).toString(),
    );
    if (status < 300) {
      this.resolve(response);
      return;
    }
    const { path, body: sent } = this.request;
    const error = `${response.error}, command was: ${JSON.stringify(sent)}`;
    // For one command the SDK makes its own `UpstashError` of this. For several it expects a rejection.
    if (path?.[0] !== "pipeline" && path?.[0] !== "multi-exec") this.resolve({ error });
    else this.reject(Object.assign(new Error(error), { name: "UpstashError" }));
  }

  openStream(_headers: HeaderList, observer: StreamObserver): StreamSink {
    const signal = this.request.signal;
    if (signal?.aborted) observer.onClose();
    else signal?.addEventListener("abort", () => observer.onClose(), { once: true });
    this.resolve({ result: 1 });
    return this;
  }

  /** Listeners run later, so that what they do cannot reach into the delivery to other subscribers. */
  write(lines: Bytes): boolean {
    soonAfter(() => this.deliver(lines));
    return true;
  }

  /** The SDK is not told when a stream ends. */
  end(): void {}

  drop(): void {
    this.resolve(undefined);
  }

  private deliver(lines: Bytes): void {
    const { signal, onMessage } = this.request;
    for (const line of toText(lines).split("\n")) {
      if (line.startsWith(DATA_LINE) && !signal?.aborted) onMessage?.(line.slice(DATA_LINE.length));
    }
  }
}
