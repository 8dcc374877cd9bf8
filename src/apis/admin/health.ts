import type { Realms } from "../../access/realms.js";
import { jsonResponse, type Service } from "../../http/service.js";

const PATH = "/_/health";

const WORST_FIRST = ["taken", "lost", "restored"] as const;

/** A failing disk still answers 200: reads go on, and a restart by a supervisor would not mend it. */
export function healthService(realms: Realms): Service {
  return {
    paths: [PATH],
    serve: ({ method, path }) => {
      if (method !== "GET" || path !== PATH) return undefined;
      return jsonResponse(200, health(realms));
    },
  };
}

/** Of all the databases together. It needs no token, so it names none of them. */
function health({ main, named }: Realms): object {
  const journals = [main, ...named.values()].flatMap(({ engine }) => engine.journal ?? []);
  const directories = new Set(journals.map(({ status }) => status.directory));
  return {
    status: journals.some(({ failure }) => failure !== undefined) ? "degraded" : "ok",
    dataDirectory: WORST_FIRST.find((status) => directories.has(status)),
  };
}
