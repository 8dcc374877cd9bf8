/**
 * One request, from its head to its response. An adapter makes an `Exchange` and feeds it the body; the
 * answer goes to the `Responder`, within the last `receive` unless it must wait for the log or a route.
 */

import type { Grant } from "../access/realms.js";
import { Batch } from "../apis/redis/batch.js";
import { eventStreamHeaders, openEventStream } from "../apis/redis/event-stream.js";
import { chooseFormat, errorBody } from "../apis/redis/formats.js";
import { parseCommand, parsePipeline, tooManyArguments } from "../apis/redis/json-commands.js";
import { addQueryArguments, type Endpoint, endpointOf, pathArguments } from "../apis/redis/url.js";
import { asBytes, type Bytes, fromBuffer, toText } from "../base/bytes.js";
import type { OutputBuffer } from "../base/output-buffer.js";
import type { Args } from "../engine/command.js";
import type { Engine } from "../engine/engine.js";
import { notAvailable } from "../engine/limits/strict.js";
import { ReplyError } from "../engine/reply.js";
import type { FaultHook } from "../engine/run/faults.js";
import { Session } from "../engine/session.js";
import { corsHeaders, preflightHeaders } from "./cors.js";
import {
  type HeaderList,
  type HeaderSource,
  HttpError,
  JSON_TYPE,
  NO_BODY,
  type Responder,
  unauthorized,
} from "./http.js";
import type { Router } from "./router.js";
import { isRoutePath, route } from "./routes.js";

/** What anyone may make the server hold. A larger body needs a valid token before it is read. */
const MAX_ANONYMOUS_BODY_BYTES = 64 * 1024;

/** How Upstash shows a REST client in MONITOR. */
const CLIENT_ADDRESS = "0.0.0.0:0";

/** The console sends a number for its tab, by which it knows its own commands. Every monitor still sees them. */
const CONSOLE_TAB = /^\d{1,10}$/;

/** Upstash has no such path, so it would take the word for a command. */
const NO_TRANSACTION_ON_UPSTASH = new HttpError(400, notAvailable([asBytes("transaction")]));

export class Exchange {
  private readonly authorization: string;
  private readonly encoding: string;
  private readonly responseFormat: string;
  private readonly origin: string;
  private readonly consoleTab: string;

  private received: OutputBuffer | undefined = undefined;
  private allowedBytes = MAX_ANONYMOUS_BODY_BYTES;

  /** False once the request is complete or refused. The rest of a refused body is read and dropped. */
  private isReceiving = true;

  constructor(
    private readonly api: Router,
    private responder: Responder,
    private readonly method: string,
    private readonly path: Bytes,
    private readonly query: Bytes,
    headers: HeaderSource,
  ) {
    this.authorization = headers.getHeader("authorization");
    this.encoding = headers.getHeader("upstash-encoding");
    this.responseFormat = headers.getHeader("upstash-response-format");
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
      this.answer(body);
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  /** Lets go of the body so far. An adapter calls it when the client has gone. */
  stopReceiving(): void {
    if (this.received !== undefined) this.api.uploads.close(this.received);
    this.isReceiving = false;
    this.received = undefined;
  }

  private keep(chunk: Buffer): void {
    if (chunk.length === 0) return;
    this.received ??= this.api.uploads.open();
    this.api.uploads.append(this.received, chunk);
  }

  private allow(bytes: number): void {
    this.allowedBytes = this.admit(bytes).realm.engine.settings.maxBodyBytes;
  }

  /** Asked again when the body is complete, because a token may be revoked while a slow one arrives. */
  private admit(bodyBytes: number): Grant {
    const grant = this.api.authenticate(this.query, this.authorization);
    if (grant === undefined) throw unauthorized();
    const { maxBodyBytes } = grant.realm.engine.settings;
    if (bodyBytes <= maxBodyBytes) return grant;
    throw new HttpError(413, `ERR request body is larger than ${maxBodyBytes} bytes (max-body-bytes)`);
  }

  private answer(body: Buffer): void {
    const method = this.method;
    if (isRoutePath(this.path)) {
      this.answerByRoute(body).catch((thrown) => this.fail(thrown));
    } else if (method === "POST" || method === "GET" || method === "PUT" || method === "HEAD") {
      const { realm, user } = this.admit(body.length);
      const session = new Session(realm.engine, "rest");
      session.user = user;
      session.address = this.address;
      const endpoint = endpointOf(this.path);
      const { faults, pause } = realm.engine;
      if (pause.isOn && this.isPaused(session, endpoint, body)) this.answerAfterPause(session, body);
      else if (faults === undefined) this.answerEndpoint(session, endpoint, body);
      else this.answerWithFaults(faults, session, endpoint, Buffer.from(body));
    } else {
      this.send(405, ["Allow", "GET, POST, PUT, HEAD, OPTIONS"], NO_BODY);
    }
  }

  private get address(): string {
    const tab = this.consoleTab;
    return tab !== "" && CONSOLE_TAB.test(tab) ? `console:${tab}` : CLIENT_ADDRESS;
  }

  private answerEndpoint(session: Session, endpoint: Endpoint, body: Buffer): void {
    if (endpoint === "stream") this.answerWithEvents(session);
    else this.answerCommands(session, endpoint, body);
  }

  private isPaused(session: Session, endpoint: Endpoint, body: Buffer): boolean {
    const { commands, pause, settings } = session.engine;
    return this.commandsIn(endpoint, body, settings.maxArguments).some((args) => {
      const command = commands.find(args);
      return command !== undefined && pause.appliesTo(session, command);
    });
  }

  /** The body counts as an upload meanwhile, which bounds what a long pause can gather. */
  private answerAfterPause(session: Session, body: Buffer): void {
    const { uploads } = this.api;
    const kept = uploads.open();
    const release = (next: () => void): void => {
      uploads.close(kept);
      try {
        next();
      } catch (thrown) {
        this.fail(thrown);
      }
    };
    try {
      uploads.append(kept, body);
    } catch (thrown) {
      uploads.close(kept);
      throw thrown;
    }
    session.engine.pause.hold(session, {
      proceed: () => release(() => this.answer(kept.view())),
      abandon: () => release(() => this.responder.drop()),
    });
  }

  private answerWithFaults(faults: FaultHook, session: Session, endpoint: Endpoint, body: Buffer): void {
    const commands = this.commandsIn(endpoint, body, session.engine.settings.maxArguments);
    const { status, drop, wait } = faults.disruption(session, commands);
    const { responder } = this;
    const hangUp = (): void => responder.drop();
    const proceed = (): void => {
      try {
        if (status !== undefined) throw new HttpError(status, `ERR injected fault: HTTP ${status}`);
        if (drop === "after")
          this.responder = { send: hangUp, drop: hangUp, openStream: responder.openStream.bind(responder) };
        if (drop === "before" || (drop === "after" && endpoint === "stream")) hangUp();
        else this.answerEndpoint(session, endpoint, body);
      } catch (thrown) {
        this.fail(thrown);
      }
    };
    wait(proceed, hangUp);
  }

  private commandsIn(endpoint: Endpoint, body: Buffer, maxArguments: number): Args[] {
    if (endpoint === "stream") return [pathArguments(this.path)];
    if (endpoint === "path") return [this.commandInUrl(body, maxArguments)];
    if (endpoint === "root") return [parseCommand(body, maxArguments)];
    return parsePipeline(body, maxArguments).filter((row): row is Args => !(row instanceof ReplyError));
  }

  private answerCommands(session: Session, endpoint: Endpoint, body: Buffer): void {
    const engine = session.engine;
    const { maxArguments } = engine.settings;
    if (endpoint === "transaction" && engine.settings.strict) throw NO_TRANSACTION_ON_UPSTASH;
    const isAtomic = endpoint === "multi-exec" || endpoint === "transaction";
    const format = chooseFormat(this.encoding, isAtomic ? "" : this.responseFormat);
    const batch = new Batch(session, format, this.api.takeOutbox());
    if (endpoint === "pipeline") batch.runPipeline(parsePipeline(body, maxArguments));
    else if (endpoint === "path") batch.runCommand(this.commandInUrl(body, maxArguments));
    else if (endpoint === "root") batch.runCommand(parseCommand(body, maxArguments));
    else if (endpoint === "multi-exec") batch.runMultiExec(parsePipeline(body, maxArguments));
    else batch.runTransaction(parsePipeline(body, maxArguments));
    const syncToken = engine.changes;
    if (engine.journal?.pending) this.sendAfterFlush(engine, batch, syncToken);
    else this.sendBatch(batch, syncToken);
  }

  private commandInUrl(body: Buffer, maxArguments: number): Args {
    const args = pathArguments(this.path);
    if (body.length > 0) args.push(fromBuffer(body));
    addQueryArguments(this.query, args);
    if (args.length > maxArguments) throw tooManyArguments(maxArguments);
    return args;
  }

  private sendAfterFlush(engine: Engine, batch: Batch, syncToken: number): void {
    engine.journal?.afterFlush(() => {
      try {
        this.sendBatch(batch, syncToken);
      } catch (thrown) {
        this.fail(thrown);
      }
    });
  }

  private sendBatch(batch: Batch, syncToken: number): void {
    batch.confirm();
    const headers = ["Content-Type", batch.format.contentType, "Upstash-Sync-Token", `${syncToken}`];
    this.send(batch.status, headers, batch.outbox.output.view());
    this.api.returnOutbox(batch.outbox);
  }

  /** The SDK sends `[]` as the body, which is no argument. */
  private answerWithEvents(session: Session): void {
    if (this.method === "HEAD") this.send(200, eventStreamHeaders(), NO_BODY);
    else
      openEventStream(session, pathArguments(this.path), this.responder, this.withCors(eventStreamHeaders()));
  }

  private async answerByRoute(body: Buffer): Promise<void> {
    const { api, method, path, query } = this;
    const response = await route(api.realms, api.routes, {
      method: method === "HEAD" ? "GET" : method,
      path,
      query: new URLSearchParams(toText(query)),
      body: Buffer.from(body),
      grant: api.authenticate(query, this.authorization),
    });
    const content = typeof response.body === "string" ? Buffer.from(response.body) : response.body;
    this.send(response.status, Object.entries(response.headers ?? {}).flat(), content ?? NO_BODY);
  }

  private fail(thrown: unknown): void {
    this.stopReceiving();
    if (thrown instanceof HttpError) {
      this.send(thrown.status, ["Content-Type", JSON_TYPE], errorBody(thrown.error));
      return;
    }
    console.error("stashling: a REST request hit a bug, please report it:", thrown);
    this.fail(new HttpError(500, "ERR internal error; the server's standard error has the details"));
  }

  private send(status: number, headers: HeaderList, body: Uint8Array): void {
    this.responder.send(status, this.withCors(headers), body);
  }

  private withCors(headers: HeaderList): HeaderList {
    return this.origin === "" ? headers : headers.concat(corsHeaders(this.origin));
  }
}
