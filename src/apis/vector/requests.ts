/** `/_/vector/NAME/ROUTE[/NAMESPACE]`: Upstash Vector's REST API. */
import { isBinary } from "../../base/byte-text.js";
import { asBytes, type Bytes, EMPTY, toBuffer } from "../../base/bytes.js";
import { DEFAULT_KEY, readIndex } from "../../commands/vectors/records/access.js";
import type { Args, Command } from "../../engine/command.js";
import { replyTooLarge } from "../../engine/errors.js";
import { permissionRefusal } from "../../engine/run/admission.js";
import { reject } from "../../engine/run/dispatch.js";
import type { Session } from "../../engine/session.js";
import { HttpError, JSON_TYPE } from "../../http/http.js";
import type { Answer, HttpRequest, Job } from "../../http/service.js";
import { percentDecode } from "../../http/url.js";
import type { IndexSettings } from "../../values/vector/record-index.js";
import { parseBody, wrongInput } from "./body.js";
import { defaultModel, type Embed } from "./embedding.js";
import { jobFor, keyOf, openSession, vindex, withStatus } from "./jobs.js";
import { type Call, ROUTES, type Route } from "./routes.js";

const METHODS = ["GET", "POST", "PUT", "DELETE"];

/** V8 makes no longer string. */
const MAX_TEXT_BYTES = 2 ** 29 - 24;

export function serveIndex(request: HttpRequest, embed: Embed): Answer | Promise<Answer> {
  if (!METHODS.includes(request.method))
    throw new HttpError(405, `The method must be one of ${METHODS.join(", ")}`);
  try {
    const job = prepare(request, embed);
    return job instanceof Promise ? job.catch((thrown) => Promise.reject(withStatus(thrown))) : job;
  } catch (thrown) {
    throw withStatus(thrown);
  }
}

function prepare(request: HttpRequest, embed: Embed): Job | Promise<Job> {
  const session = openSession(request);
  const [indexName = "", routeName = "", ...rest] = request.path.split("/").slice(3);
  const namespace = percentDecode(rest.join("/"));
  const route = Object.hasOwn(ROUTES, routeName) ? ROUTES[routeName] : undefined;
  if (route === undefined || (namespace !== EMPTY && !route.isNamespaced))
    throw new HttpError(
      404,
      "No such route; the path is /_/vector/INDEX/ROUTE, as in /_/vector/default/info",
    );
  if (isBinary(namespace)) throw wrongInput("the namespace is not UTF-8");
  const head = vindex(route.command ?? routeName, [keyOf(percentDecode(indexName))]);
  checkPermission(session, head);
  const call: Call = {
    session,
    namespace,
    embed,
    body: parseBody(request.body, session.limits),
    parameters: new URLSearchParams(request.query),
    settings: () => settingsOf(session, head, embed),
  };
  const finish = (words: Bytes[]): Job =>
    jobFor(session, head.concat(words), (reply) => ({
      status: 200,
      headers: ["Content-Type", JSON_TYPE],
      body: printResult(route, reply, call),
    }));
  const words = route.words(call);
  return words instanceof Promise ? words.then(finish) : finish(words);
}

function printResult(route: Route, reply: never, call: Call): Buffer {
  const limit = Math.min(call.session.engine.settings.maxReplyBytes, MAX_TEXT_BYTES);
  try {
    const text = `{"result":${route.print(reply, call)}}`;
    if (text.length <= limit) return toBuffer(asBytes(text));
  } catch (thrown) {
    if (!(thrown instanceof RangeError)) throw thrown;
  }
  throw withStatus(replyTooLarge(limit));
}

/** Dispatch will ask too, but by then a text would have been embedded, at the owner's cost. */
function checkPermission(session: Session, head: Args): void {
  const command = session.engine.commands.find(head) as Command;
  const refused = permissionRefusal(session, command, head);
  if (refused !== undefined) throw reject(session, command, head, refused);
}

function settingsOf(session: Session, head: Args, embed: Embed): IndexSettings {
  const { settings } = readIndex(session, head);
  const takesModel = head[2] === DEFAULT_KEY && settings.denseModel === EMPTY && settings.type !== "SPARSE";
  return takesModel ? { ...settings, denseModel: defaultModel(embed) } : settings;
}
