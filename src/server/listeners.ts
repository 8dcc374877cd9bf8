/** Opens a server's two ports, and words the ways in which that fails. */

import type { Realms } from "../access/realms.js";
import type { TlsFiles } from "../http/backends/backend.js";
import { type HttpListener, listenHttp } from "../http/listener.js";
import type { Service } from "../http/service.js";
import type { ServerOptions } from "../library/api.js";
import { listenResp, type RespListener } from "../resp/listener.js";
import { withPlainPem } from "./pem-files.js";

export interface Listeners {
  readonly http: HttpListener;
  readonly resp: RespListener | undefined;
  close(): Promise<void>;
}

export const DEFAULT_HOST = "127.0.0.1";

/** With `respPortIsDefault`, a RESP port that is taken gives way to a free one. */
export function openListeners(
  realms: Realms,
  options: ServerOptions,
  respPortIsDefault: boolean,
  services: readonly Service[],
): Promise<Listeners> {
  const { tlsCert: certFile, tlsKey: keyFile } = options;
  const open = (tls?: TlsFiles): Promise<Listeners> =>
    openPorts(realms, options, respPortIsDefault, services, tls);
  return certFile === undefined || keyFile === undefined ? open() : withPlainPem({ certFile, keyFile }, open);
}

async function openPorts(
  realms: Realms,
  options: ServerOptions,
  respPortIsDefault: boolean,
  services: readonly Service[],
  tls: TlsFiles | undefined,
): Promise<Listeners> {
  const { host = DEFAULT_HOST, port = 0, respPort = 0, respAuth = false } = options;
  const openResp = (onPort: number): Promise<RespListener> =>
    listenResp({ realms, host, port: onPort, requireAuth: respAuth, tls });
  const resp =
    options.resp === false
      ? undefined
      : await openResp(respPort).catch((error) => {
          if (respPortIsDefault && error.code === "EADDRINUSE") return openResp(0);
          throw explain(error, "RESP", host, respPort, "--resp-port");
        });
  try {
    const http = await listenHttp({ realms, host, port, backend: options.http, tls, services });
    const close = async (): Promise<void> => {
      await Promise.all([http.close(), resp?.close()]);
    };
    return { http, resp, close };
  } catch (error) {
    await resp?.close();
    throw explain(error as NodeJS.ErrnoException, "REST", host, port, "--port");
  }
}

function explain(
  error: NodeJS.ErrnoException,
  protocol: string,
  host: string,
  port: number,
  flag: string,
): Error {
  const another = `choose another with ${flag} (0 picks a free one)`;
  const explanations: Record<string, string> = {
    EADDRINUSE: `The ${protocol} port ${port} on ${host} is in use. Stop the program that has it, or ${another}.`,
    EACCES: `This user may not open the ${protocol} port ${port}; ${another}.`,
    EADDRNOTAVAIL: `${host} is not an address of this machine. Give one that is with --host.`,
    ENOTFOUND: `The host name ${host} is unknown. Give an address of this machine with --host.`,
  };
  const message = explanations[error.code ?? ""];
  return message === undefined
    ? error
    : Object.assign(new Error(message, { cause: error }), { code: error.code });
}
