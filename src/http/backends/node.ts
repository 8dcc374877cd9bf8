/** The API on `node:http` and `node:https`. */
import { readFileSync } from "node:fs";
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { asBytes, type Bytes, EMPTY } from "../../base/bytes.js";
import { Exchange } from "../exchange.js";
import {
  type HeaderList,
  JSON_TYPE,
  NO_BODY,
  type Responder,
  type StreamObserver,
  type StreamSink,
} from "../http.js";
import type { Router } from "../router.js";
import { TOO_MANY_CONNECTIONS } from "../uploads.js";
import { type Address, type Bound, bind, type TlsFiles } from "./backend.js";

const SERVER_OPTIONS = {
  // Values travel in the URL too.
  maxHeaderSize: 512 * 1024,
  // Longer than clients keep a connection, so that none is closed under a request that is on its way.
  keepAliveTimeout: 75_000,
};

export async function listenWithNode(
  api: Router,
  address: Address,
  tls: TlsFiles | undefined,
): Promise<Bound> {
  const server = createServer(tls);
  server.on("request", (request, response) => serve(api, request, response));
  // These include sockets whose TLS handshake never ends, which `closeAllConnections` would miss.
  const sockets = new Set<Socket>();
  server.on("connection", (socket: Socket) => {
    const { settings, stats } = api.realms.main.engine;
    if (sockets.size < settings.maxHttpConnections) {
      sockets.add(socket.on("close", () => sockets.delete(socket)));
      return;
    }
    stats.rejectedConnections++;
    if (tls === undefined) socket.write(refusal());
    // At once, so that no request on it can run.
    socket.destroy();
  });
  await bind(server, address);
  server.on("error", (error) => console.error(`stashling: could not accept a connection: ${error.message}`));

  const close = async (): Promise<void> => {
    const closing = [...sockets].map(
      (socket) => new Promise((resolve) => socket.destroy().on("close", resolve)),
    );
    await Promise.all([new Promise((resolve) => server.close(resolve)), ...closing]);
  };
  return { port: (server.address() as AddressInfo).port, close };
}

function refusal(): string {
  const body = JSON.stringify({ error: TOO_MANY_CONNECTIONS });
  const headers = `Content-Type: ${JSON_TYPE}\r\nContent-Length: ${body.length}\r\nConnection: close`;
  return `HTTP/1.1 503 Service Unavailable\r\n${headers}\r\n\r\n${body}`;
}

function createServer(tls: TlsFiles | undefined): Server {
  if (tls === undefined)
    return (require("node:http") as typeof import("node:http")).createServer(SERVER_OPTIONS);
  const https = require("node:https") as typeof import("node:https");
  return https.createServer({
    ...SERVER_OPTIONS,
    cert: readFileSync(tls.certFile),
    key: readFileSync(tls.keyFile),
  });
}

function serve(api: Router, request: IncomingMessage, response: ServerResponse): void {
  const { method = "GET", url = "/", headers } = request;
  const mark = url.indexOf("?");
  const path = asBytes(mark < 0 ? url : url.slice(0, mark));
  const query = mark < 0 ? EMPTY : asBytes(url.slice(mark + 1));
  const exchange = new Exchange(api, new NodeResponder(response), method, path, query, {
    getHeader: (name) => `${headers[name] ?? ""}`,
  });
  const isChunked = headers["transfer-encoding"] !== undefined;
  let missingBytes = isChunked ? Number.POSITIVE_INFINITY : Number(headers["content-length"] ?? 0);
  if (missingBytes === 0) {
    exchange.receive(NO_BODY, true);
    return;
  }
  if (isChunked) request.on("end", () => exchange.receive(NO_BODY, true));
  else exchange.announce(missingBytes);
  request.on("data", (chunk: Buffer) => {
    missingBytes -= chunk.length;
    exchange.receive(chunk, missingBytes === 0);
  });
  request.on("close", () => exchange.stopReceiving());
}

class NodeResponder implements Responder, StreamSink {
  constructor(private readonly response: ServerResponse) {}

  send(status: number, headers: HeaderList, body: Uint8Array): void {
    this.response.writeHead(status, [...headers, "Content-Length", `${body.length}`]).end(Buffer.from(body));
  }

  openStream(headers: HeaderList, observer: StreamObserver): StreamSink {
    const response = this.response;
    // The socket tells, because a response that waits behind another on its connection never hears of it.
    const socket = response.req.socket;
    const onClose = (): void => observer.onClose();
    if (socket.destroyed) onClose();
    socket.once("close", onClose);
    response.once("finish", () => socket.off("close", onClose));
    response.on("drain", () => observer.onDrain()).writeHead(200, headers);
    return this;
  }

  write(lines: Bytes): boolean {
    return this.response.write(lines, "latin1");
  }

  end(): void {
    this.response.end();
  }

  drop(): void {
    this.response.req.socket.destroy();
  }
}
