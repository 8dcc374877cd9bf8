/** What the dialects share: reading a route's inputs, running its plan through dispatch, and the envelope. */
import { READ_ONLY_USER } from "../../access/read-only-user.js";
import { asBytes, type Bytes } from "../../base/bytes.js";
import { OutputOverflow } from "../../base/output-buffer.js";
import type { Args } from "../../engine/command.js";
import { replyTooLarge } from "../../engine/errors.js";
import { type Reply, ReplyError, record } from "../../engine/reply.js";
import { ReplyList } from "../../engine/reply-list.js";
import { execute } from "../../engine/run/dispatch.js";
import { Aborted, executeAllOrNothing, executeInSteps } from "../../engine/run/transaction.js";
import type { Session } from "../../engine/session.js";
import { MalformedBody } from "../../http/body-encoding.js";
import { checkRoomForClient } from "../../http/event-stream.js";
import { HttpError, JSON_TYPE } from "../../http/http.js";
import {
  type Answer,
  type HttpRequest,
  type HttpResponse,
  type Job,
  Subscription,
} from "../../http/service.js";
import { percentDecode } from "../../http/url.js";
import { BadInput, exactMembers, type Inputs, readAll, trimmed } from "./inputs.js";
import { encode, type Json, parseBody } from "./json.js";
import { Batch, type Plan, parameterOf, type Route, type Shape, Steps, toArgs } from "./route.js";

/** A refusal with its dialect's code. */
export class Refused extends HttpError {
  constructor(
    status: number,
    readonly code: string,
    message: string | ReplyError,
  ) {
    super(status, message);
  }
}

export interface Dialect {
  readonly title: string;
  /** Where it is mounted, and what comes between that and a route's path, as OpenAPI writes it. */
  readonly base: string;
  readonly scope: string;
  readonly routes: readonly Route[];
  /** Whether a body's names ignore case and must all be known, a query's values are trimmed, and a path is decoded twice. */
  readonly isFussy: boolean;
  refuseInput(error: BadInput, place: "path" | "query" | "body"): Refused;
  /** For an error reply, or a refusal by the exchange with that status. */
  refuse(error: ReplyError, status?: number): Refused;
  /** Takes the parts of the path after `base`. */
  serve(request: HttpRequest, parts: string[]): Answer;
}

/** A command's error is the server's trouble, unless it is a want of permission. The exchange gives both a 400. */
export function statusOf({ text }: ReplyError, status = 500): number {
  if (text.startsWith("NOPERM")) return 403;
  return text.startsWith("MISCONF") ? 500 : status;
}

function respond(status: number, content: Reply, maxBytes?: number): HttpResponse {
  return { status, headers: ["Content-Type", JSON_TYPE], body: encode(content, maxBytes) };
}

export function success(data: Reply | undefined, maxBytes?: number): HttpResponse {
  return respond(200, record({ ok: true, ...(data !== undefined && { data }) }), maxBytes);
}

export function wordRefusal(dialect: Dialect, refusal: HttpError): HttpResponse {
  const { status, code, error } =
    refusal instanceof Refused ? refusal : dialect.refuse(refusal.error, refusal.status);
  return respond(status, record({ ok: false, error: record({ code: asBytes(code), message: error.text }) }));
}

function reading<T>(dialect: Dialect, place: "path" | "query" | "body", read: () => T): T {
  try {
    return read();
  } catch (thrown) {
    if (thrown instanceof BadInput) throw dialect.refuseInput(thrown, place);
    if (thrown instanceof MalformedBody)
      throw dialect.refuseInput(new BadInput("form", `the ${place} cannot be read: ${thrown.cause}`), place);
    if (thrown instanceof ReplyError) throw dialect.refuse(thrown);
    // The error of `percentDecode`.
    if (thrown instanceof HttpError && !(thrown instanceof Refused))
      throw dialect.refuseInput(new BadInput("form", thrown.error.text), place);
    throw thrown;
  }
}

function readTexts(inputs: Inputs, texts: ReadonlyMap<string, Bytes>): object {
  return readAll(inputs, (field) => {
    const given = texts.get(field);
    return given === undefined ? undefined : (inputs[field].fromText?.(given) ?? given);
  });
}

function readPath({ isFussy }: Dialect, { segments, pathInputs }: Route, parts: readonly string[]): object {
  const decode = (part: string): Bytes =>
    isFussy ? trimmed(percentDecode(percentDecode(part))) : percentDecode(part);
  const named = segments.flatMap((segment, at): [string, Bytes][] => {
    const parameter = parameterOf(segment);
    return parameter === undefined ? [] : [[parameter, decode(parts[at])]];
  });
  return readTexts(pathInputs, new Map(named));
}

/** The first of a name counts. */
function readQuery({ isFussy }: Dialect, { inputs }: Route, query: Bytes): object {
  const texts = new Map<string, Bytes>();
  for (const pair of query.replaceAll("+", " ").split("&").reverse()) {
    const equals = `${pair}=`.indexOf("=");
    const given = percentDecode(pair.slice(equals + 1));
    if (!isFussy || trimmed(given) !== "")
      texts.set(percentDecode(pair.slice(0, equals)), isFussy ? trimmed(given) : given);
  }
  return readTexts(inputs, texts);
}

function readBody({ isFussy }: Dialect, { inputs, wholeBody }: Route, body: Json): object {
  if (wholeBody !== undefined) return readAll({ body: wholeBody }, () => body);
  if (!(body instanceof Map)) throw new BadInput("form", "the body must be a JSON object");
  const members: ReadonlyMap<string, Json> = isFussy ? exactMembers(inputs, body) : body;
  return readAll(inputs, (field) => members.get(field));
}

function planOf(
  dialect: Dialect,
  route: Route,
  parts: readonly string[],
  request: HttpRequest,
  session: Session,
): Plan {
  const inPath = reading(dialect, "path", () => readPath(dialect, route, parts));
  return reading(dialect, route.hasBody ? "body" : "query", () => {
    const others = route.hasBody
      ? readBody(dialect, route, parseBody(request.body, session.engine))
      : readQuery(dialect, route, request.query);
    return route.plan({ ...inPath, ...others } as never, session.engine);
  });
}

/** `parts` are those of the path that the route was found by. */
export function jobFor(dialect: Dialect, route: Route, parts: readonly string[], request: HttpRequest): Job {
  const session = request.openSession();
  session.protocol = 3;
  const plan = planOf(dialect, route, parts, request, session);
  if (plan instanceof Subscription) return { session, commands: [plan.args], run: () => plan };
  return new DialectJob(dialect, route.shape, request.grant?.realm.name ?? "", session, plan);
}

class DialectJob implements Job {
  readonly commands: readonly Args[];

  constructor(
    private readonly dialect: Dialect,
    private readonly shape: Shape,
    private readonly database: string,
    readonly session: Session,
    private readonly plan: Exclude<Plan, Subscription>,
  ) {
    if (plan instanceof Steps) this.commands = plan.outline;
    else this.commands = plan instanceof Batch ? plan.commands : [toArgs(plan)];
  }

  run(): HttpResponse | Promise<HttpResponse> {
    const { plan, session, commands } = this;
    if (plan instanceof Batch) return this.runBatch(plan);
    if (plan instanceof Steps) {
      if (session.user === READ_ONLY_USER) session.user = plan.reader ?? session.user;
      return this.answer(
        executeInSteps(session, commands, (call) => plan.run((...words) => call(toArgs(words)), session)),
      );
    }
    const [args] = commands;
    const mayBlock = session.engine.commands.find(args)?.spec.blocksWhen?.(args);
    return mayBlock
      ? this.runBlocking(args).then((reply) => this.answer(reply))
      : this.answer(execute(session, args));
  }

  private shaped(reply: Reply, args: Args): Reply | undefined {
    return this.shape.make === undefined ? reply : this.shape.make(reply, args, this.database);
  }

  private answer(reply: Reply): HttpResponse {
    if (reply instanceof ReplyError) throw this.dialect.refuse(reply);
    return this.withinLimit((maxBytes) => success(this.shaped(reply, this.commands[0]), maxBytes));
  }

  private withinLimit(make: (maxBytes: number) => HttpResponse): HttpResponse {
    const { maxReplyBytes } = this.session.engine.settings;
    try {
      return make(maxReplyBytes);
    } catch (thrown) {
      throw thrown instanceof OutputOverflow ? this.dialect.refuse(replyTooLarge(maxReplyBytes)) : thrown;
    }
  }

  private runBatch({ commands, isTransaction }: Batch): HttpResponse {
    const { session } = this;
    const outcome = isTransaction ? executeAllOrNothing(session, commands) : undefined;
    if (outcome instanceof Aborted) {
      const message = asBytes(`command ${outcome.position + 1} failed: ${outcome.error.text}`);
      return respond(400, record({ error: asBytes("EXECABORTED"), message }));
    }
    const replies = new ReplyList(session, true);
    const ready = outcome?.[Symbol.iterator]();
    for (const args of commands) {
      const reply: Reply = ready === undefined ? execute(session, args) : ready.next().value;
      replies.add(reply instanceof ReplyError ? reply : (this.shaped(reply, args) ?? null));
    }
    return this.withinLimit((maxBytes) => respond(200, replies.finish(), maxBytes));
  }

  /** While it waits, the request is a client like any other: it is listed, and it can be killed. */
  private runBlocking(args: Args): Promise<Reply> {
    const { session } = this;
    checkRoomForClient(session.engine);
    return new Promise<Reply>((resolve, reject) => {
      const close = (): void =>
        reject(new HttpError(503, "ERR the wait ended because its client was closed"));
      session.connect({ push: () => undefined, resume: resolve, close });
      const reply = execute(session, args);
      if (session.waiter === undefined) resolve(reply);
    }).finally(() => session.disconnect());
  }
}
