import type { HttpError } from "../../http/http.js";
import { type Answer, type HttpRequest, type HttpResponse, jsonResponse } from "../../http/service.js";
import { wordRefusal } from "./dialect.js";
import { LIGHTKV } from "./lightkv.js";
import { openApiDocument } from "./openapi.js";
import { SMALLPLATE } from "./smallplate/index.js";

export const DIALECTS = { smallplate: SMALLPLATE, lightkv: LIGHTKV };

export type DialectName = keyof typeof DIALECTS;

/** The document holds no data, so it needs no token. */
export function serveDialect(name: DialectName, request: HttpRequest): Answer {
  const dialect = DIALECTS[name];
  const rest = request.path.slice(dialect.base.length + 1);
  if (rest === "openapi.json" && request.method === "GET") return jsonResponse(200, openApiDocument(dialect));
  return dialect.serve(request, rest.split("/"));
}

export function refuseInDialect(name: DialectName, error: HttpError): HttpResponse {
  return wordRefusal(DIALECTS[name], error);
}
