/** The paths under `/_/`, which are Stashling's own. */
import type { Grant, Realms } from "../access/realms.js";
import { HttpError, JSON_TYPE } from "./http.js";

export interface RouteRequest {
  /** In upper case. HEAD arrives as GET. */
  readonly method: string;
  /** As it was sent, such as `/_/health`: not percent-decoded, and without the query. */
  readonly path: string;
  readonly query: URLSearchParams;
  readonly body: Buffer;
  /** Undefined when the token is missing or wrong. Each route decides whom it serves. */
  readonly grant: Grant | undefined;
}

export interface RouteResponse {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string | Uint8Array;
}

/** Gives undefined for a request that is not its own. It may throw an `HttpError`, such as `unauthorized()`. */
export type Route = (request: RouteRequest) => RouteResponse | undefined | Promise<RouteResponse | undefined>;

export function isRoutePath(path: string): boolean {
  return path.startsWith("/_") && (path.length === 2 || path[2] === "/");
}

export function jsonResponse(status: number, value: unknown): RouteResponse {
  return { status, headers: { "Content-Type": JSON_TYPE }, body: JSON.stringify(value) };
}

/** The response waits for the log of the caller's database, as a command's does. */
export async function route(
  realms: Realms,
  routes: readonly Route[],
  request: RouteRequest,
): Promise<RouteResponse> {
  if (request.path === "/_/health" && request.method === "GET") return health(realms);
  const engine = request.grant?.realm.engine;
  const changesBefore = engine?.changes;
  for (const candidate of routes) {
    const response = await candidate(request);
    if (response === undefined) continue;
    const journal = engine?.journal;
    if (journal?.pending) await new Promise<void>((resolve) => journal.afterFlush(resolve));
    if (journal?.failure === undefined || engine?.changes === changesBefore) return response;
    throw new HttpError(400, journal.failure);
  }
  return jsonResponse(404, { error: "ERR no such path, or not with this method" });
}

/** A failing disk still answers 200: reads go on, and a restart by a supervisor would not mend it. */
function health({ main }: Realms): RouteResponse {
  return jsonResponse(200, { status: main.engine.journal?.failure === undefined ? "ok" : "degraded" });
}
