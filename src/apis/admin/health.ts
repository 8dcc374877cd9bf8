import type { Realms } from "../../access/realms.js";
import { jsonResponse, type Service } from "../../http/service.js";

const PATH = "/_/health";

/** A failing disk still answers 200: reads go on, and a restart by a supervisor would not mend it. */
export function healthService({ main }: Realms): Service {
  return {
    paths: [PATH],
    serve: ({ method, path }) => {
      if (method !== "GET" || path !== PATH) return undefined;
      return jsonResponse(200, { status: main.engine.journal?.failure === undefined ? "ok" : "degraded" });
    },
  };
}
