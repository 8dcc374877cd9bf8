/** What the two network back ends have in common. */
import type { Server } from "node:net";

/** Bun and Deno imitate Node's modules, but not the insides that an addon and our own reader rely on. */
export const IS_NODE = process.versions.bun === undefined && process.versions.deno === undefined;

export interface Address {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
}

export interface TlsFiles {
  readonly certFile: string;
  readonly keyFile: string;
}

export interface Bound {
  readonly port: number;
  /** Ends every connection and stream at once. */
  close(): Promise<void>;
}

export function bind(server: Server, { host, port }: Address): Promise<void> {
  return new Promise((resolve, reject) => {
    server.once("error", reject).listen(port, host, () => {
      server.off("error", reject);
      resolve();
    });
  });
}

/** A certificate and its key, as PEM. */
export interface Credentials {
  readonly cert: string | Buffer;
  readonly key: string | Buffer;
}
