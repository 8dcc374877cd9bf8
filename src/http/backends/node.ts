/** The back end that needs only the runtime: our own reader in front of `node:http`, or that alone. */
import { readFileSync } from "node:fs";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { asStream, SharedReader } from "../../resp/reading.js";
import type { Router } from "../router.js";
import { TOO_MANY_CONNECTIONS } from "../uploads.js";
import { type Address, type Bound, bind, type Credentials, IS_NODE, type TlsFiles } from "./backend.js";
import { Connections } from "./direct/connections.js";
import { createNodeServer } from "./node-http.js";
import { lastResponse } from "./wire-format.js";

/** TCP's own probes find a client that vanished while it had no time limit, as during a pause. */
const SOCKET_OPTIONS = {
  allowHalfOpen: true,
  noDelay: true,
  keepAlive: true,
  keepAliveInitialDelay: 300_000,
};

export async function listenWithNode(
  api: Router,
  address: Address,
  tls: TlsFiles | undefined,
): Promise<Bound> {
  const connections = new Connections(api);
  const credentials = tls && { cert: readFileSync(tls.certFile), key: readFileSync(tls.keyFile) };
  // These include sockets whose TLS handshake never ends, which would keep the server from closing.
  const sockets = new Set<Socket>();
  const track = (socket: Socket): void => void sockets.add(socket.on("close", () => sockets.delete(socket)));
  const admit = (socket: Socket): boolean => {
    const { settings, stats } = api.realms.main.engine;
    if (sockets.size < settings.maxHttpConnections) return true;
    stats.rejectedConnections++;
    socket.on("error", () => socket.destroy());
    if (tls === undefined) socket.write(lastResponse(503, TOO_MANY_CONNECTIONS));
    // At once, so that no request on it can run.
    socket.destroy();
    return false;
  };

  let server: Server;
  if (IS_NODE && credentials === undefined) {
    const reader = new SharedReader();
    server = createServer({ ...SOCKET_OPTIONS, pauseOnConnect: true }, (accepted) => {
      if (admit(accepted)) track(connections.open(reader.reading(accepted)));
    });
  } else {
    server =
      IS_NODE && credentials ? createTlsServer(credentials, connections) : createNodeServer(api, credentials);
    server.on("connection", (socket: Socket) => admit(socket) && track(socket));
  }
  await bind(server, address);
  server.on("error", (error) => console.error(`stashling: could not accept a connection: ${error.message}`));

  const close = async (): Promise<void> => {
    const closing = [...sockets].map((socket) => new Promise((resolve) => socket.on("close", resolve)));
    connections.destroyAll();
    for (const socket of sockets) socket.destroy();
    await Promise.all([new Promise((resolve) => server.close(resolve)), ...closing]);
  };
  return { port: (server.address() as AddressInfo).port, close };
}

function createTlsServer(credentials: Credentials, connections: Connections): Server {
  const tls = require("node:tls") as typeof import("node:tls");
  const options = { ...SOCKET_OPTIONS, ...credentials, allowHalfOpen: false, ALPNProtocols: ["http/1.1"] };
  const accept = (socket: Socket): void => {
    // Not sooner, or a client that leaves during the handshake would keep its place.
    socket.allowHalfOpen = true;
    connections.open(asStream(socket));
  };
  return tls.createServer(options, accept).on("tlsClientError", (_error, socket) => socket.destroy());
}
