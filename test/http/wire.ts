/** HTTP as bytes, for the tests of the back ends. */
import { connect } from "node:net";
import { connect as connectSecurely } from "node:tls";
import { onTestFinished } from "vitest";
import { TOKEN } from "./support.js";

/** A request with the full token. A body gets its `Content-Length`. */
export function request(line: string, headers: string[] = [], body?: string) {
  const length = body === undefined ? [] : [`Content-Length: ${body.length}`];
  const head = [
    `${line} HTTP/1.1`,
    "Host: localhost",
    `Authorization: Bearer ${TOKEN}`,
    ...headers,
    ...length,
  ];
  return `${head.join("\r\n")}\r\n\r\n${body ?? ""}`;
}

export const CHUNKED = "Transfer-Encoding: chunked";

export function inChunks(...pieces: string[]) {
  return [...pieces, ""].map((piece) => `${piece.length.toString(16)}\r\n${piece}\r\n`).join("");
}

/** The whole chunks at the start of a chunked body, joined. It throws at a broken one. */
export function fromChunks(text: string) {
  const pieces = [];
  for (let at = 0, end = text.indexOf("\r\n"); end >= 0; end = text.indexOf("\r\n", at)) {
    if (!/^[\da-f]+$/i.test(text.slice(at, end))) throw new Error(`No chunk starts at byte ${at}`);
    at = end + 2 + Number.parseInt(text.slice(at, end), 16) + 2;
    if (at - 2 > text.length) break;
    pieces.push(text.slice(end + 2, at - 2));
  }
  return pieces.join("");
}

export const statusesIn = (text: string) =>
  Array.from(text.matchAll(/HTTP\/1\.1 (\d+) /g), ([, status]) => +status);

/** A connection to our own listener, which lasts no longer than the running test. */
export function dial(port: number, ca?: Buffer) {
  const options = { port, host: "127.0.0.1", noDelay: true };
  const socket = ca === undefined ? connect(options) : connectSecurely({ ...options, ca });
  onTestFinished(() => void socket.destroy());
  const client = {
    socket,
    text: "",
    /** The end of the text, which is cheap to look at however long that is. */
    tail: "",
    isClosed: false,
    closed: new Promise((resolve) => socket.on("close", resolve)),
    send: (...texts: string[]) => new Promise((resolve) => socket.write(texts.join(""), "latin1", resolve)),
    get statuses() {
      return statusesIn(client.text);
    },
  };
  socket.setEncoding("latin1").on("error", () => socket.destroy());
  socket.on("data", (chunk) =>
    Object.assign(client, { text: client.text + chunk, tail: (client.tail + chunk).slice(-20_000) }),
  );
  socket.on("close", () => Object.assign(client, { isClosed: true }));
  return client;
}
