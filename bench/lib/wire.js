// Prepared bytes over a bare socket, for work in which a client library would be the slow part.
import { connect } from "node:net";

export const LOOPBACK = "127.0.0.1";
const REPLY_LIMIT_MS = 60_000;
const KEYS_PER_BATCH = 1000;

export const bulk = (text) => `$${text.length}\r\n${text}\r\n`;
export const encode = (...args) => `*${args.length}\r\n${args.map(bulk).join("")}`;

/** Sends `request` on a new connection, and rejects unless the reply starts with `expected`. */
export function exchange(port, request, expected) {
  const socket = connect({ port, host: LOOPBACK, noDelay: true, timeout: REPLY_LIMIT_MS });
  return new Promise((resolve, reject) => {
    let received = 0;
    socket.on("data", (chunk) => {
      const text = chunk.toString("latin1", 0, expected.length - received);
      if (text !== expected.slice(received, received + text.length)) {
        reject(new Error(`Unexpected reply: ${text.slice(0, 200)}`));
      }
      received += text.length;
      if (received === expected.length) resolve();
    });
    socket.on("error", reject);
    socket.on("timeout", () => reject(new Error("No reply came")));
    socket.on("close", () => reject(new Error("The server closed the connection")));
    socket.write(request, "latin1");
  }).finally(() => socket.destroy());
}

/** The name that redis-benchmark makes of `prefix:__rand_int__`. */
export const numbered = (prefix, n) => `${prefix}:${`${n}`.padStart(12, "0")}`;

/** Sends the commands for the numbers up to `count`, each of which must get `reply`. */
export async function sendNumbered(port, count, commandFor, reply) {
  for (let first = 0; first < count; first += KEYS_PER_BATCH) {
    const length = Math.min(KEYS_PER_BATCH, count - first);
    const batch = Array.from({ length }, (_, offset) => encode(...commandFor(first + offset)));
    await exchange(port, batch.join(""), reply.repeat(length));
  }
}

export function fillKeys(port, count, valueFor) {
  return sendNumbered(port, count, (n) => ["SET", numbered("key", n), valueFor(n)], "+OK\r\n");
}
