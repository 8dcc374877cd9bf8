/**
 * One request, from its head to its response. A back end makes an `Exchange` and feeds it the body; the
 * answer goes to the `Responder`, within the last `receive` unless something makes it wait.
 */
import type { Grant } from "../access/realms.js";
import type { Bytes } from "../base/bytes.js";
import { OutputBuffer } from "../base/output-buffer.js";
import { Session } from "../engine/session.js";
import { decodeBody } from "./content-encoding.js";
import { corsHeaders, preflightHeaders } from "./cors.js";
import { eventStreamHeaders, openEventStream } from "./event-stream.js";
import {
  type HeaderList,
  type HeaderSource,
  HttpError,
  JSON_TYPE,
  NO_BODY,
  type Responder,
  unauthorized,
} from "./http.js";
import { afterLog, JobRunner, type Requestor } from "./job-runner.js";
import { writeEscaped } from "./json-strings.js";
import type { Router } from "./router.js";
import type { Answer, HttpRequest, HttpResponse, Service, Subscription } from "./service.js";

/** What anyone may make the server hold. A larger body needs a valid token before it is read. */
const MAX_ANONYMOUS_BODY_BYTES = 64 * 1024;

/** How Upstash shows a REST client in MONITOR. */
const CLIENT_ADDRESS = "0.0.0.0:0";

/** The console sends a number for its tab, by which it knows its own commands. Every monitor still sees them. */
const CONSOLE_TAB = /^\d{1,10}$/;

const NOT_FOUND = new HttpError(404, "ERR no such path, or not with this method");
const NO_NAMES: readonly string[] = [];

export class Exchange implements HttpRequest, Requestor {
  readonly method: string;
  body: Buffer = NO_BODY;
  bodyBytes = 0;
  grant: Grant | undefined = undefined;

  private readonly service: Service;
  private readonly isHead: boolean;
  private readonly authorization: string;
  private readonly contentEncoding: string;
  private readonly userName: string;
  private readonly origin: string;
  private readonly consoleTab: string;
  private readonly serviceHeaders: string[];

  private received: OutputBuffer | undefined = undefined;
  private allowedBytes = MAX_ANONYMOUS_BODY_BYTES;

  /** False once the request is complete or refused. The rest of a refused body is read and dropped. */
  private isReceiving = true;

  constructor(
    private readonly router: Router,
    private readonly responder: Responder,
    method: string,
    readonly path: Bytes,
    readonly query: Bytes,
    headers: HeaderSource,
  ) {
    this.isHead = method === "HEAD";
    this.method = this.isHead ? "GET" : method;
    this.service = router.serviceFor(path);
    const names = this.service.headers ?? NO_NAMES;
    this.serviceHeaders = new Array(names.length);
    for (let at = 0; at < names.length; at++) this.serviceHeaders[at] = headers.getHeader(names[at]);
    this.authorization = headers.getHeader("authorization");
    this.contentEncoding = headers.getHeader("content-encoding");
    this.userName = router.realms.fileUsers === undefined ? "" : headers.getHeader("x-redis-user");
    this.origin = headers.getHeader("origin");
    // Only browsers pay for this look-up.
    this.consoleTab = this.origin === "" ? "" : headers.getHeader("stashling-console");
    if (method !== "OPTIONS") return;
    this.isReceiving = false;
    this.send(200, preflightHeaders(headers), NO_BODY);
  }

  /** Takes `Content-Length`, so that a body that is too large is refused before it comes. */
  announce(bytes: number): void {
    if (!this.isReceiving || !(bytes > this.allowedBytes)) return;
    try {
      this.allow(bytes);
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  /** The chunk may be overwritten, and is not kept past the call. */
  receive(chunk: Buffer, isLast: boolean): void {
    if (!this.isReceiving) return;
    try {
      const bytes = (this.received?.length ?? 0) + chunk.length;
      if (bytes > this.allowedBytes) this.allow(bytes);
      if (!isLast || this.received !== undefined) this.keep(chunk);
      if (!isLast) return;
      const body = this.received?.view() ?? chunk;
      this.stopReceiving();
      this.serve(body);
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  /** Lets go of the body so far. A back end calls it when the client has gone. */
  stopReceiving(): void {
    if (this.received !== undefined) this.router.uploads.close(this.received);
    this.isReceiving = false;
    this.received = undefined;
  }

  header(name: string): string {
    return this.serviceHeaders[(this.service.headers ?? NO_NAMES).indexOf(name)];
  }

  openSession(): Session {
    if (this.grant === undefined) throw unauthorized();
    const session = new Session(this.grant.realm.engine, "rest");
    session.user = this.grant.user;
    const tab = this.consoleTab;
    session.address = tab !== "" && CONSOLE_TAB.test(tab) ? `console:${tab}` : CLIENT_ADDRESS;
    return session;
  }

  readmit(session: Session): void {
    const grant = this.authenticate();
    if (grant?.realm.engine !== session.engine) throw unauthorized();
    session.user = grant.user;
  }

  respond({ status, headers, body }: HttpResponse): void {
    this.send(status, headers, typeof body === "string" ? Buffer.from(body) : body);
  }

  subscribe(session: Session, subscription: Subscription): void {
    if (this.isHead) this.send(200, eventStreamHeaders(), NO_BODY);
    else openEventStream(session, subscription, this.responder, this.withCors(eventStreamHeaders()));
  }

  fail(thrown: unknown): void {
    this.stopReceiving();
    if (thrown instanceof HttpError) {
      this.respond(this.service.refusal?.(thrown) ?? plainRefusal(thrown));
      return;
    }
    console.error("stashling: a REST request hit a bug, please report it:", thrown);
    this.fail(new HttpError(500, "ERR internal error; the server's standard error has the details"));
  }

  whenGone(callback: () => void): void {
    this.responder.whenGone?.(callback);
  }

  drop(): void {
    this.responder.drop();
  }

  private keep(chunk: Buffer): void {
    if (chunk.length === 0) return;
    this.received ??= this.router.uploads.open();
    this.router.uploads.append(this.received, chunk);
  }

  private authenticate(): Grant | undefined {
    return this.router.authenticate(this.query, this.authorization, this.userName);
  }

  private allow(bytes: number): void {
    const grant = this.authenticate();
    if (grant === undefined) throw unauthorized();
    this.allowedBytes = checkBodySize(grant, bytes);
  }

  /** The token is looked up now, even if it has been before: it may be revoked while a slow body arrives. */
  private serve(sent: Buffer): void {
    this.grant = this.authenticate();
    if (this.grant !== undefined) {
      const { stats, clock } = this.grant.realm.engine;
      stats.countInput(this.path.length + this.query.length + sent.length, clock.recent());
      checkBodySize(this.grant, sent.length);
    }
    const body = this.contentEncoding === "" || sent.length === 0 ? sent : this.decode(sent);
    this.body = body;
    this.bodyBytes = body.length;
    const answer = this.service.serve(this);
    this.body = NO_BODY;
    if (answer instanceof Promise)
      answer.then((late) => this.actLate(late)).catch((thrown) => this.fail(thrown));
    else this.act(answer);
  }

  private decode(sent: Buffer): Buffer {
    const maxBytes = this.grant?.realm.engine.settings.maxBodyBytes ?? MAX_ANONYMOUS_BODY_BYTES;
    const body = decodeBody(sent, this.contentEncoding, maxBytes);
    if (body !== undefined) return body;
    throw this.grant === undefined ? unauthorized() : bodyTooLarge(maxBytes);
  }

  private actLate(answer: Answer): void {
    if (answer !== undefined && "run" in answer) this.readmit(answer.session);
    this.act(answer);
  }

  private act(answer: Answer): void {
    if (answer === undefined) throw NOT_FOUND;
    if ("run" in answer) new JobRunner(answer, this).start();
    else if (this.grant === undefined) this.respond(answer);
    else this.respondAfterLog(this.grant, answer);
  }

  private respondAfterLog({ realm }: Grant, response: HttpResponse): void {
    afterLog(realm.engine, () => this.respond(response));
  }

  private send(status: number, headers: HeaderList, body: Uint8Array): void {
    this.grant?.realm.engine.stats.countOutput(body.length);
    this.responder.send(status, this.withCors(headers), body);
  }

  private withCors(headers: HeaderList): HeaderList {
    return this.origin === "" ? headers : headers.concat(corsHeaders(this.origin));
  }
}

/** Returns the limit. */
function checkBodySize({ realm }: Grant, bytes: number): number {
  const { maxBodyBytes } = realm.engine.settings;
  if (bytes <= maxBodyBytes) return maxBodyBytes;
  throw bodyTooLarge(maxBodyBytes);
}

function bodyTooLarge(maxBodyBytes: number): HttpError {
  return new HttpError(413, `ERR request body is larger than ${maxBodyBytes} bytes (max-body-bytes)`);
}

function plainRefusal({ status, error }: HttpError): HttpResponse {
  const output = new OutputBuffer();
  output.string('{"error":"');
  writeEscaped(output, error.text);
  output.string('"}');
  return { status, headers: ["Content-Type", JSON_TYPE], body: output.view() };
}
