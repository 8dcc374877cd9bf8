import type { Realms } from "../access/realms.js";
import type { Address, Bound, TlsFiles } from "./backends/backend.js";
import { listenWithNode } from "./backends/node.js";
import { listenWithUws } from "./backends/uws.js";
import { loadUws } from "./backends/uws-loader.js";
import { Router } from "./router.js";
import type { Service } from "./service.js";

type HttpBackend = "uws" | "node";

export interface HttpOptions extends Address {
  readonly realms: Realms;
  /** By default uWebSockets.js where it loads, and `node:http` elsewhere. */
  readonly backend?: HttpBackend;
  readonly tls?: TlsFiles;
  readonly services: readonly Service[];
}

export interface HttpListener extends Bound {
  readonly backend: HttpBackend;
}

/** Rejects with Node's own error for an address that cannot be had, such as `EADDRINUSE`. */
export async function listenHttp(options: HttpOptions): Promise<HttpListener> {
  const api = new Router(options.realms, options.services);
  const uws = options.backend === "node" ? undefined : loadUws();
  if (uws !== undefined) return { backend: "uws", ...(await listenWithUws(uws, api, options, options.tls)) };
  if (options.backend === "uws") {
    throw new Error(
      `uWebSockets.js is not installed, has no build for Node ${process.versions.node} on this platform, or is asked for in a worker thread. Use the "node" HTTP back end.`,
    );
  }
  return { backend: "node", ...(await listenWithNode(api, options, options.tls)) };
}
