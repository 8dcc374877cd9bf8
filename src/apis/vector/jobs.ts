/** Runs one VINDEX command for a request, and words what is refused as Upstash Vector does. */
import { asBytes, type Bytes, toText } from "../../base/bytes.js";
import { KEY_PREFIX } from "../../commands/vectors/records/access.js";
import type { Args } from "../../engine/command.js";
import { PRIVATE_KEYSPACE } from "../../engine/engine.js";
import { ReplyError } from "../../engine/reply.js";
import { execute } from "../../engine/run/dispatch.js";
import type { Session } from "../../engine/session.js";
import { HttpError } from "../../http/http.js";
import { type HttpRequest, type HttpResponse, type Job, jsonResponse } from "../../http/service.js";

const STATUS_OF_CODE = new Map([
  ["ERR", 422],
  ["SYNTAX", 400],
  ["NOPERM", 403],
  ["NOTFOUND", 404],
  ["EXISTS", 409],
  ["OOM", 507],
]);

/** Codes that only stand for a status. */
const SILENT_CODE = /^(?:ERR|SYNTAX|NOTFOUND|EXISTS) /;

export function openSession(request: HttpRequest): Session {
  const session = request.openSession();
  session.keyspace = session.engine.keyspace(PRIVATE_KEYSPACE);
  return session;
}

export function keyOf(name: string): Bytes {
  return asBytes(KEY_PREFIX + name);
}

export function vindex(subcommand: string, words: readonly Bytes[]): Args {
  return [asBytes("VINDEX"), asBytes(subcommand.toUpperCase())].concat(words);
}

export function withStatus(thrown: unknown): unknown {
  return thrown instanceof ReplyError
    ? new HttpError(STATUS_OF_CODE.get(thrown.text.split(" ")[0]) ?? 400, thrown)
    : thrown;
}

/** `respond` knows the form of its command's reply. */
export function jobFor(session: Session, args: Args, respond: (reply: never) => HttpResponse): Job {
  return {
    session,
    commands: [args],
    run() {
      const reply = execute(session, args);
      if (reply instanceof ReplyError) throw withStatus(reply);
      return respond(reply as never);
    },
  };
}

export function wordRefusal({ status, error }: HttpError): HttpResponse {
  const isBadToken = error.text.startsWith("WRONGPASS ");
  const text = isBadToken ? "Unauthorized: Invalid auth token" : toText(error.text).replace(SILENT_CODE, "");
  return jsonResponse(status, { error: text, status });
}
