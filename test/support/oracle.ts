import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Protocol, RespClient } from "./resp-client.js";

export const EXECUTABLE = process.env.REDIS_SERVER ?? "redis-server";

/** Other versions word errors differently and know other commands. */
const VERSION = "7.0.";

const LAUNCH_ATTEMPTS = 3;

export type Oracle = Awaited<ReturnType<typeof startOracle>>;

/** Whether tests against real Redis can run. If not, it says so; in CI it throws instead. */
export function hasOracle(purpose: string) {
  const banner = spawnSync(EXECUTABLE, ["--version"], { encoding: "utf8" }).stdout ?? "";
  if (banner.includes(` v=${VERSION}`)) return true;
  const need = `${purpose} needs redis-server ${VERSION}x on the PATH or in REDIS_SERVER`;
  if (process.env.CI === "true") throw new Error(`${need}, and CI may not skip it`);
  process.stderr.write(`SKIPPED: ${need}\n`);
  return false;
}

/** The path of a server that Debian lacks. Without one, it says that the tests are skipped. */
export function laterServer(variable: "REDIS_7_4_SERVER" | "VALKEY_9_SERVER", purpose: string) {
  const executable = process.env[variable];
  if (!executable) process.stderr.write(`SKIPPED: ${purpose} needs a server's path in ${variable}\n`);
  return executable;
}

/** A real Redis of our own, on a free loopback port, that keeps nothing. */
export function startOracle(...settings: string[]) {
  return startRealServer(EXECUTABLE, settings);
}

export async function startRealServer(executable: string, settings: string[]) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await launch(executable, settings);
    } catch (error) {
      // Another worker may take the port between our finding it and Redis's binding it.
      if (attempt === LAUNCH_ATTEMPTS || !error.message.includes("Address already in use")) throw error;
    }
  }
}

async function launch(executable: string, settings: string[]) {
  const dir = mkdtempSync(join(tmpdir(), "stashling-oracle-"));
  const port = await freePort();
  const options = ["--bind", "127.0.0.1", "--port", `${port}`, "--dir", dir, "--save", "", ...settings];
  const child = spawn(executable, options, { stdio: ["ignore", "pipe", "inherit"] });
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  const ended = once(child, "close").finally(() => {
    process.off("exit", kill);
    rmSync(dir, { recursive: true, force: true });
  });
  let log = "";
  await new Promise<void>((resolve, reject) => {
    child.stdout.on("data", (chunk) => {
      log += chunk;
      if (log.includes("Ready to accept connections")) resolve();
    });
    ended.then(() => reject(new Error(`redis-server did not start:\n${log}`)), reject);
  });
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    connect: (protocol: Protocol = 2) => RespClient.connect({ port }, protocol),
    async close() {
      kill();
      await ended;
    },
  };
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}
