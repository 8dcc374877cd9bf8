import type { Realms } from "../access/realms.js";
import type { Address, Bound, TlsFiles } from "./backends/backend.js";
import { listenWithNode } from "./backends/node.js";
import { listenWithUws, type Uws } from "./backends/uws.js";
import { findUws } from "./backends/uws-loader.js";
import { Router } from "./router.js";
import type { Service } from "./service.js";

type HttpBackend = "uws" | "node";

export interface HttpOptions extends Address {
  readonly realms: Realms;
  /** By default uWebSockets.js where it loads and is safe, and our own elsewhere. */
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
  const uws = chooseUws(options);
  if (uws !== undefined) return { backend: "uws", ...(await listenWithUws(uws, api, options, options.tls)) };
  return { backend: "node", ...(await listenWithNode(api, options, options.tls)) };
}

const LOOPBACK = /^(?:localhost|::1|(?:::ffff:)?127\.[\d.]+)$/i;

/** A test suite may start hundreds of servers. */
let hasWarned = false;

export function chooseUws(
  { backend, host }: Pick<HttpOptions, "backend" | "host">,
  find = findUws,
): Uws | undefined {
  if (backend === "node") return undefined;
  const { uws, isOfficial, problem, isBroken } = find();
  if (uws === undefined && backend === "uws") {
    throw new Error(`uWebSockets.js is not available: ${problem}. Use the "node" HTTP back end.`);
  }
  if (isBroken && !hasWarned) {
    hasWarned = true;
    console.error(`stashling: ${problem}`);
  }
  // Truffle's build ignores some valid requests, and a stranger can make it buffer without limit.
  return backend === "uws" || isOfficial || LOOPBACK.test(host) ? uws : undefined;
}
