import { readFileSync } from "node:fs";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import type { Realms } from "../access/realms.js";
import { Connection } from "./connection.js";
import { asStream, SharedReader } from "./reading.js";
import { Rounds } from "./rounds.js";

interface RespOptions {
  readonly realms: Realms;
  readonly host: string;
  readonly port: number;
  /** Ask for a password on loopback too. */
  readonly requireAuth: boolean;
  readonly tls?: { readonly certFile: string; readonly keyFile: string };
}

export interface RespListener {
  readonly port: number;
  readonly requiresPassword: boolean;
  close(): Promise<void>;
}

const SOCKET_OPTIONS = {
  allowHalfOpen: true,
  noDelay: true,
};
const LOOPBACK = /^(?:127\.|::1$|::ffff:127\.)/;

export async function listenResp({
  realms,
  host,
  port,
  requireAuth,
  tls,
}: RespOptions): Promise<RespListener> {
  const sockets = new Set<Socket>();
  const connections = new Set<Connection>();
  const reader = new SharedReader();
  const rounds = new Rounds();
  let requiresPassword = true;

  const accept = (socket: Socket): void => {
    const { settings, stats } = realms.main.engine;
    if (connections.size >= settings.maxClients) {
      stats.rejectedConnections++;
      socket.on("error", () => socket.destroy());
      socket.end("-ERR max number of clients reached\r\n", () => socket.destroy());
      return;
    }
    socket.setKeepAlive(settings.keepAliveSeconds > 0, settings.keepAliveSeconds * 1000);
    const reading = tls === undefined ? reader.reading(socket) : asStream(socket);
    const connection = new Connection(reading, rounds, realms, requiresPassword);
    connections.add(connection);
    connection.socket.on("close", () => connections.delete(connection));
  };

  const server =
    tls === undefined
      ? createServer({ ...SOCKET_OPTIONS, pauseOnConnect: true }, accept)
      : createTlsServer(tls, accept);
  // These include sockets whose TLS handshake never ends, which would keep the server from closing.
  server.on("connection", (socket: Socket) => {
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket));
  });
  await new Promise<void>((resolve, reject) => server.once("error", reject).listen(port, host, resolve));
  server.removeAllListeners("error");
  server.on("error", (error) => console.error(`stashling: could not accept a connection: ${error.message}`));
  const bound = server.address() as AddressInfo;
  requiresPassword = requireAuth || !LOOPBACK.test(bound.address);

  const close = async (): Promise<void> => {
    const closings = [server, ...Array.from(connections, ({ socket }) => socket)].map(
      (closable) => new Promise((resolve) => closable.once("close", resolve)),
    );
    server.close();
    // Commands that have run keep their replies.
    rounds.runAll();
    for (const connection of connections) connection.destroy();
    for (const socket of sockets) socket.destroy();
    await Promise.all(closings);
  };
  return { port: bound.port, requiresPassword, close };
}

function createTlsServer(files: NonNullable<RespOptions["tls"]>, accept: (socket: Socket) => void): Server {
  const tls = require("node:tls") as typeof import("node:tls");
  const credentials = { cert: readFileSync(files.certFile), key: readFileSync(files.keyFile) };
  return tls.createServer({ ...SOCKET_OPTIONS, ...credentials }, accept);
}
