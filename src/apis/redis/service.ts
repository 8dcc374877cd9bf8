/** Upstash's REST API for Redis, which has the URL's root. */
import { asBytes, fromBuffer } from "../../base/bytes.js";
import type { Args } from "../../engine/command.js";
import { notAvailable } from "../../engine/limits/strict.js";
import { HttpError, NO_BODY } from "../../http/http.js";
import { type Answer, type HttpRequest, type Service, Subscription } from "../../http/service.js";
import { Batch } from "./batch.js";
import { formatEvents } from "./event-format.js";
import { chooseFormat } from "./formats.js";
import { parseCommand, parsePipeline, tooManyArguments } from "./json-commands.js";
import { addQueryArguments, endpointOf, pathArguments } from "./url.js";

const ENCODING = "upstash-encoding";
const RESPONSE_FORMAT = "upstash-response-format";

const WRONG_METHOD = { status: 405, headers: ["Allow", "GET, POST, PUT, HEAD, OPTIONS"], body: NO_BODY };

/** Upstash has no such path, so it would take the word for a command. */
const NO_TRANSACTION_ON_UPSTASH = new HttpError(400, notAvailable([asBytes("transaction")]));

function serve(request: HttpRequest): Answer {
  const { method, path, body } = request;
  if (method !== "POST" && method !== "GET" && method !== "PUT") return WRONG_METHOD;
  const session = request.openSession();
  const endpoint = endpointOf(path);
  if (endpoint === "stream") {
    // The SDK sends `[]` as the body, which is no argument.
    const args = pathArguments(path);
    return { session, commands: [args], run: () => new Subscription(args, formatEvents) };
  }
  if (endpoint === "transaction" && session.limits.strict) throw NO_TRANSACTION_ON_UPSTASH;
  const isAtomic = endpoint === "multi-exec" || endpoint === "transaction";
  const format = chooseFormat(request.header(ENCODING), isAtomic ? "" : request.header(RESPONSE_FORMAT));
  const { maxArguments } = session.engine.settings;
  if (endpoint !== "path" && endpoint !== "root")
    return new Batch(session, format, endpoint, parsePipeline(body, maxArguments));
  const args = endpoint === "root" ? parseCommand(body, maxArguments) : commandInUrl(request, maxArguments);
  return new Batch(session, format, "command", [args]);
}

function commandInUrl({ path, query, body }: HttpRequest, maxArguments: number): Args {
  const args = pathArguments(path);
  if (body.length > 0) args.push(fromBuffer(body));
  addQueryArguments(query, args);
  if (args.length > maxArguments) throw tooManyArguments(maxArguments);
  return args;
}

export const REDIS_SERVICE: Service = { paths: [""], headers: [ENCODING, RESPONSE_FORMAT], serve };
