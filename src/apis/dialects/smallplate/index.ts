/** SmallPlate KV. Its routes follow the name of the database that the token belongs to. */
import { asBytes } from "../../../base/bytes.js";
import { record } from "../../../engine/reply.js";
import type { Answer, HttpRequest } from "../../../http/service.js";
import { type Dialect, jobFor, Refused, statusOf, success } from "../dialect.js";
import { findRoute } from "../route.js";
import { BITMAPS, GEO } from "./bitmaps-and-geo.js";
import { HASHES, LISTS, SETS, SORTED_SETS, STRINGS } from "./collections.js";
import { KEYS } from "./keys.js";
import { rawRoutes } from "./raw.js";
import { STREAMS } from "./streams.js";

const FAMILIES = [STRINGS, LISTS, HASHES, SETS, SORTED_SETS, STREAMS, BITMAPS, GEO];
const ROUTES = [...FAMILIES.flat(), ...KEYS, ...rawRoutes(FAMILIES)];

const CODES = new Map([
  [401, "invalid_authorization"],
  [403, "forbidden"],
  [404, "not_found"],
]);

const NO_ROUTE = new Refused(
  404,
  "not_found",
  "there is no such route; WebSockets and their tickets are not served",
);

function serve(request: HttpRequest, [database, ...parts]: string[]): Answer {
  const { method, grant } = request;
  if (database === "healthz" && parts.length === 0 && method === "GET")
    return success(record({ status: asBytes("ok"), service: asBytes("kv") }));
  const found = findRoute(ROUTES, method, parts);
  if (found === undefined) throw NO_ROUTE;
  if (grant === undefined && request.header("authorization") === "")
    throw new Refused(401, "missing_authorization", "the Authorization header is missing");
  if (grant?.realm.name !== database)
    throw new Refused(401, "invalid_authorization", "the token is wrong, or belongs to another database");
  return jobFor(SMALLPLATE, found, parts, request);
}

export const SMALLPLATE: Dialect = {
  title: "SmallPlate KV on Stashling",
  base: "/_/kv",
  scope: "/{plateId}",
  routes: ROUTES,
  isFussy: true,
  refuseInput({ kind, message }, place) {
    const byPlace = { path: "invalid_path_value", query: "invalid_query", body: "invalid_json" };
    return new Refused(
      400,
      kind === "rule" && place !== "query" ? "invalid_request" : byPlace[place],
      message,
    );
  },
  refuse(error, given) {
    const status = statusOf(error, given);
    return new Refused(
      status,
      CODES.get(status) ?? (status < 500 ? "invalid_request" : "internal_error"),
      error,
    );
  },
  serve,
};
