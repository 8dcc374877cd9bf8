/**
 * Keeps a directory to one user at a time. The lock is a listening socket, which the kernel closes when
 * its process dies, so no pid is involved, and containers that share the directory can reach it.
 *
 * Each contender listens on a socket of its own and then tries the others. Of two contenders, the later
 * to listen finds the earlier, so both cannot win. A socket that refuses has lost its owner, and is removed.
 */
import * as fs from "node:fs";
import type { Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { randomToken } from "../access/tokens.js";
import { setTimeout } from "../base/timers.js";
import { errorCode } from "./system-errors.js";

type Unlock = () => Promise<void>;

const LOCK_NAME = /^lock-[0-9a-f]{12}$/;

/** The longest socket path on macOS and the BSDs. Node cuts a longer one short without a word. */
const MAX_SOCKET_PATH_BYTES = 103;

/** Contenders that start together may all give way, so each tries again after a random pause. */
const ATTEMPTS = 4;
const MAX_PAUSE_MS = 40;

const OWNER_IS_GONE = ["ECONNREFUSED", "ENOENT", "ENOTSOCK"];

/** How file systems without sockets refuse one: FAT, and some folders shared with a virtual machine. */
const NO_SOCKETS = ["ENOTSUP", "EOPNOTSUPP", "EPERM", "EINVAL", "ENOSYS", "EIO"];

export async function lockDirectory(directory: string, warn?: (text: string) => void): Promise<Unlock> {
  const unlock = await (process.platform === "win32" ? lockByPipe(directory) : lockBySocket(directory, warn));
  if (unlock !== undefined) return unlock;
  throw new Error(
    `The data directory ${directory} is in use by another Stashling. Stop that one, or choose another directory.`,
  );
}

/** Whether a directory is in use, found without writing to it. */
export async function isLocked(directory: string): Promise<boolean> {
  if (process.platform === "win32") return isListening(pipeFor(directory));
  for (const place of [directory, standInFor(directory)].filter((path) => fs.existsSync(path))) {
    for (const name of fs.readdirSync(place))
      if (LOCK_NAME.test(name) && (await withShortPath(place, name, isListening))) return true;
  }
  return false;
}

function pipeFor(directory: string): string {
  return `\\\\.\\pipe\\${identify(directory)}`;
}

function standInFor(directory: string): string {
  return join(tmpdir(), identify(directory));
}

/** Windows lets only one process make a pipe of a given name. */
async function lockByPipe(directory: string): Promise<Unlock | undefined> {
  try {
    const server = await listen(pipeFor(directory));
    return () => close(server);
  } catch (error) {
    if (errorCode(error) === "EADDRINUSE") return undefined;
    throw error;
  }
}

async function lockBySocket(directory: string, warn?: (text: string) => void): Promise<Unlock | undefined> {
  try {
    return await contend(directory);
  } catch (error) {
    if (!NO_SOCKETS.includes(errorCode(error))) throw error;
    warn?.(`${directory} cannot hold a socket, so its lock does not keep out other containers.`);
    const standIn = standInFor(directory);
    fs.mkdirSync(standIn, { recursive: true, mode: 0o700 });
    return contend(standIn);
  }
}

/** The same for every path that leads to a directory. */
function identify(directory: string): string {
  const { dev, ino } = fs.statSync(directory, { bigint: true });
  return `stashling-${dev}-${ino}`;
}

async function contend(directory: string): Promise<Unlock | undefined> {
  for (let attempt = 1; ; attempt++) {
    const name = `lock-${randomToken().slice(0, 12)}`;
    const server = await withShortPath(directory, name, listen);
    const unlock = async (): Promise<void> => {
      await close(server);
      fs.rmSync(join(directory, name), { force: true });
    };
    let hasWon = false;
    try {
      // A rival that tried this socket just before it listened has removed it.
      hasWon = !(await hasRival(directory, name)) && fs.existsSync(join(directory, name));
    } finally {
      if (!hasWon) await unlock();
    }
    if (hasWon) return unlock;
    if (attempt === ATTEMPTS) return undefined;
    await new Promise((resolve) => setTimeout(resolve, Math.random() * MAX_PAUSE_MS));
  }
}

async function hasRival(directory: string, ownName: string): Promise<boolean> {
  for (const name of fs.readdirSync(directory)) {
    if (name === ownName || !LOCK_NAME.test(name)) continue;
    if (await withShortPath(directory, name, isListening)) return true;
    fs.rmSync(join(directory, name), { force: true });
  }
  return false;
}

async function withShortPath<T>(
  directory: string,
  name: string,
  use: (path: string) => Promise<T>,
): Promise<T> {
  const path = join(directory, name);
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return use(path);
  if (fs.existsSync("/proc/self/fd")) {
    const descriptor = fs.openSync(directory, "r");
    return use(`/proc/self/fd/${descriptor}/${name}`).finally(() => fs.closeSync(descriptor));
  }
  const link = `/tmp/stashling-${randomToken().slice(0, 12)}`;
  fs.symlinkSync(directory, link);
  return use(join(link, name)).finally(() => fs.unlinkSync(link));
}

function listen(path: string): Promise<Server> {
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

function close(server: Server): Promise<void> {
  return new Promise((resolve) => server.close(() => resolve()));
}

function isListening(path: string): Promise<boolean> {
  const { connect } = require("node:net") as typeof import("node:net");
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on("error", (error) => resolve(!OWNER_IS_GONE.includes(errorCode(error))));
  });
}
