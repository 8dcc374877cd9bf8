/** The dialects of `--dialect`. Only this file is in the core; the rest of the folder loads on the first request. */
import type { Service } from "../../http/service.js";
import { type DialectName, refuseInDialect, serveDialect } from "./serving.js";

const BASES: Record<DialectName, string> = { smallplate: "/_/kv", lightkv: "/_/lightkv" };

export function dialectServices(names: readonly string[]): Service[] {
  return (names as DialectName[]).map((name) => ({
    paths: [BASES[name]],
    headers: ["authorization"],
    serve: (request) => serveDialect(name, request),
    refusal: (error) => refuseInDialect(name, error),
  }));
}
