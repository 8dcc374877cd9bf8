/** What the REST core and its adapters say to each other. The core knows no socket. */

import type { Bytes } from "../base/bytes.js";
import { ReplyError } from "../engine/reply.js";

/** Names and values in turn. */
export type HeaderList = string[];

/** A request's headers. They may be read only while its `Exchange` is being made. */
export interface HeaderSource {
  /** Takes a name in lower case. A missing header is the empty string. */
  getHeader(name: string): string;
}

/** The way back to one client. It takes one answer, now or later, and ignores it if the client has gone. */
export interface Responder {
  /** The body is valid only during the call. For a HEAD request the adapter leaves it out. */
  send(status: number, headers: HeaderList, body: Uint8Array): void;
  /** Answers 200 with a body that goes on. */
  openStream(headers: HeaderList, observer: StreamObserver): StreamSink;
  /**
   * For an answer that may never come: calls back when the client has gone, at once if it already has. One that
   * has finished sending counts as gone, since a closed socket looks no different.
   */
  whenGone?(callback: () => void): void;
  /** Ends the connection at once, as a network failure would. */
  drop(): void;
}

export interface StreamSink {
  /** Takes whole lines. After false, nothing more should be written until `onDrain`. */
  write(lines: Bytes): boolean;
  end(): void;
}

export interface StreamObserver {
  onDrain(): void;
  /** The client has gone. */
  onClose(): void;
}

export const JSON_TYPE = "application/json";
export const NO_BODY = Buffer.alloc(0);

/** Thrown to refuse a whole request. Like a `ReplyError`, it is routine and carries no stack. */
export class HttpError {
  readonly error: ReplyError;

  constructor(
    readonly status: number,
    error: ReplyError | string,
  ) {
    this.error = typeof error === "string" ? new ReplyError(error) : error;
  }
}

export function unauthorized(): HttpError {
  return new HttpError(
    401,
    "WRONGPASS invalid or missing auth token. See https://docs.upstash.com/redis/troubleshooting/http_unauthorized for details.",
  );
}
