/** Sockets as signs of life. The kernel closes one when its process dies, and answers for one that is busy. */
import * as fs from "node:fs";
import type { Server } from "node:net";
import { tmpdir } from "node:os";
import { resolve as absolute, basename, dirname, join } from "node:path";
import { randomToken } from "../access/tokens.js";
import { errorCode } from "./system-errors.js";

/** The longest socket path on macOS and the BSDs. Node cuts a longer one short without a word. */
const MAX_SOCKET_PATH_BYTES = 103;

/** Version 0.1 locks with a socket of this name, in the directory or in a stand-in for it. */
const OLD_LOCK_NAME = /^lock-[0-9a-f]{12}$/;

export const SOCKET_PATH = /\/stashling-[0-9a-f]{12}\.sock$/;

export function socketPath(id: string): string {
  const path = join(tmpdir(), `stashling-${id}.sock`);
  return Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES ? path : `/tmp/stashling-${id}.sock`;
}

/** Windows lets only one process make a pipe of a given name. Every version uses this one. */
export function pipeFor(directory: string): string {
  return `\\\\.\\pipe\\${identify(directory)}`;
}

export function listen(path: string): Promise<Server> {
  const { createServer } = require("node:net") as typeof import("node:net");
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).unref();
    server.on("error", reject);
    // Whoever may enter the directory must be able to learn that the owner has died.
    server.listen({ path, exclusive: true, writableAll: process.platform !== "win32" }, () =>
      resolve(server),
    );
  });
}

export function probe(path: string): Promise<"listening" | "closed" | "missing" | "unclear"> {
  const { connect } = require("node:net") as typeof import("node:net");
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve("listening");
    });
    socket.on("error", (error) => {
      const code = errorCode(error);
      if (code === "ECONNREFUSED" || code === "ENOTSOCK") resolve("closed");
      else resolve(code === "ENOENT" ? "missing" : "unclear");
    });
  });
}

/** The paths of version 0.1's locks on a directory, whether live or stale. */
export function oldLocks(directory: string): string[] {
  return [directory, join(tmpdir(), identify(directory))]
    .filter((place) => fs.existsSync(place))
    .flatMap((place) =>
      fs.readdirSync(place).flatMap((name) => (OLD_LOCK_NAME.test(name) ? join(place, name) : [])),
    );
}

export async function isOldLockLive(path: string): Promise<boolean> {
  const state = await probeAtAnyLength(path);
  return state === "listening" || state === "unclear";
}

function probeAtAnyLength(path: string): ReturnType<typeof probe> {
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return probe(path);
  if (fs.existsSync("/proc/self/fd")) {
    const descriptor = fs.openSync(dirname(path), "r");
    return probe(`/proc/self/fd/${descriptor}/${basename(path)}`).finally(() => fs.closeSync(descriptor));
  }
  const link = `/tmp/stashling-${randomToken(6)}`;
  fs.symlinkSync(absolute(path), link);
  return probe(link).finally(() => fs.unlinkSync(link));
}

/** The same for every path that leads to a directory. */
function identify(directory: string): string {
  const { dev, ino } = fs.statSync(directory, { bigint: true });
  return `stashling-${dev}-${ino}`;
}
