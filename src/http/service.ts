/**
 * An API that is mounted at a path. It parses a request once and says what to do. The `Exchange` does the
 * rest for every API alike: tokens, body limits, CORS, the gate, event streams and the wait for the log.
 */
import type { Grant } from "../access/realms.js";
import type { Bytes } from "../base/bytes.js";
import type { Tap } from "../engine/clients/tap.js";
import type { Args } from "../engine/command.js";
import type { Reply, ReplyError } from "../engine/reply.js";
import type { Session } from "../engine/session.js";
import { type HeaderList, type HttpError, JSON_TYPE } from "./http.js";

export interface HttpRequest {
  /** In upper case. HEAD arrives as GET. */
  readonly method: string;
  /** As it was sent, such as `/_/health`: not percent-decoded, and without the query. */
  readonly path: Bytes;
  readonly query: Bytes;
  /** The service may overwrite it, and must be done with it before `serve` returns or first awaits. */
  readonly body: Buffer;
  /** Undefined when the token is missing or wrong. Each service decides whom it serves. */
  readonly grant: Grant | undefined;
  /** One of the service's `headers`, or the empty string. */
  header(name: string): string;
  /** A session with the rights of the request's token. Throws a 401 without one. */
  openSession(): Session;
}

export interface HttpResponse {
  readonly status: number;
  readonly headers: HeaderList;
  readonly body: string | Uint8Array;
}

/** A command that subscribes or monitors, whose pushes then leave as server-sent events. */
export class Subscription {
  constructor(
    readonly args: Args,
    /** Gives whole events, or nothing for a push that the API does not show. */
    readonly format: (push: Reply) => Bytes,
    /** Is told of every command while the stream is open. No fault keeps it from watching what faults do. */
    readonly tap?: Tap,
  ) {}
}

/** Commands to run for a request. They pass the gate together, and the response waits for the log. */
export interface Job {
  readonly session: Session;
  /** What faults and pauses are held against. It is read only while there are any. */
  readonly commands: readonly Args[];
  /** Runs the commands through dispatch. A job that blocks gives a promise, and is killed if its client leaves. */
  run(): HttpResponse | Subscription | Promise<HttpResponse>;
  /** The response to give when the log has failed. By default a job that wrote is refused whole. */
  retract?(failure: ReplyError): HttpResponse;
  /** Called once the response has been sent, after which its body may be reused. */
  finish?(): void;
}

/** Undefined stands for 404. */
export type Answer = HttpResponse | Job | undefined;

export interface Service {
  /** Each is served with all that lies below it. The empty path is the root: whatever is not under `/_/`. */
  readonly paths: readonly string[];
  /** The request headers that it reads, in lower case. */
  readonly headers?: readonly string[];
  /** It may throw an `HttpError`, and so may its job. */
  serve(request: HttpRequest): Answer | Promise<Answer>;
  /** How it words a refusal, its own or the exchange's. By default, `{"error": text}`. */
  refusal?(error: HttpError): HttpResponse;
}

export function jsonResponse(status: number, value: unknown): HttpResponse {
  return { status, headers: ["Content-Type", JSON_TYPE], body: JSON.stringify(value) };
}
