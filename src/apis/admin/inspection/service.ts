/** What the console asks beyond the REST API. These routes serve its page alone, and change with it. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import { CONSOLE_PATH } from "../../../console/routes.js";
import type { Reply } from "../../../engine/reply.js";
import type { Session } from "../../../engine/session.js";
import { HttpError, JSON_TYPE } from "../../../http/http.js";
import { type Answer, type HttpRequest, type HttpResponse, Subscription } from "../../../http/service.js";
import { percentDecode } from "../../../http/url.js";
import { bytesAsJson, Feed } from "./feed.js";
import { readLevel } from "./key-tree.js";
import { costSinceStart, Meter } from "./meter.js";

const MONITOR = [asBytes("MONITOR")];
const SCAN = [asBytes("SCAN"), asBytes("0")];

function respond(value: object): HttpResponse {
  const headers = ["Content-Type", JSON_TYPE, "Cache-Control", "no-store"];
  return { status: 200, headers, body: bytesAsJson(value) };
}

/** A route tells what a command would, so it needs the same permission. */
function sessionThatMayRun(request: HttpRequest, args: Bytes[]): Session {
  const session = request.openSession();
  const command = session.engine.commands.find(args);
  if (command === undefined || session.user?.permits(command, args) === false)
    throw new HttpError(403, `NOPERM this view needs the permission to run ${args[0]}`);
  return session;
}

/** The first push is MONITOR's own OK. */
function formatMessage(push: Reply): Bytes {
  return asBytes(`data: ${typeof push === "string" ? push : '{"kind":"ready"}'}\n\n`);
}

/** The reader is a monitor, so it is admitted, limited and cut off as one. */
function serveFeed(request: HttpRequest): Answer {
  const session = request.openSession();
  session.address = "console:feed";
  const feed = new Feed(session, `console:${parameter(request, "tab")}`);
  return { session, commands: [], run: () => new Subscription(MONITOR, formatMessage, feed) };
}

function serveCost(request: HttpRequest): Answer {
  const { engine } = sessionThatMayRun(request, MONITOR);
  if (request.method === "POST") engine.taps.set(Meter, new Meter(engine));
  else if (request.method === "DELETE") engine.taps.delete(Meter);
  else if (request.method !== "GET") return undefined;
  const meter = engine.taps.get(Meter);
  return respond(meter instanceof Meter ? meter.report() : costSinceStart(engine));
}

function parameter({ query }: HttpRequest, name: string): Bytes {
  const pair = query.split("&").find((candidate) => candidate.startsWith(`${name}=`));
  return percentDecode(pair?.slice(name.length + 1) ?? "");
}

export function serveInspection(request: HttpRequest): Answer | Promise<Answer> {
  const route = request.path.slice(CONSOLE_PATH.length);
  if (route === "/cost") return serveCost(request);
  if (route === "/feed" && request.method === "GET") return serveFeed(request);
  if (route !== "/tree" || request.method !== "GET") return undefined;
  return readLevel(sessionThatMayRun(request, SCAN), parameter(request, "prefix")).then(respond);
}
