/** Any page may call the API: a token is never sent by the browser itself, so an origin proves nothing. */
import type { HeaderList, HeaderSource } from "./http.js";

export function corsHeaders(origin: string): HeaderList {
  return Object.entries({
    "Access-Control-Allow-Origin": origin,
    "Access-Control-Allow-Credentials": "true",
    "Access-Control-Expose-Headers": "Upstash-Sync-Token",
    Vary: "Origin",
  }).flat();
}

export function preflightHeaders(request: HeaderSource): HeaderList {
  return Object.entries({
    "Access-Control-Allow-Methods": "GET, POST, PUT, DELETE, HEAD",
    "Access-Control-Allow-Headers": request.getHeader("access-control-request-headers") || "Authorization",
    "Access-Control-Max-Age": "7200",
  }).flat();
}
