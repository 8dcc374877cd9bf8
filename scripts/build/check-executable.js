import { spawnSync } from "node:child_process";
import { resolve } from "node:path";

const TIMEOUT_MS = 60_000;

/** A script, so that the reply needs the HTTP back end, the engine and Lua. */
const CLIENT = `fetch(process.env.UPSTASH_REDIS_REST_URL, {
  method: "POST",
  headers: { authorization: "Bearer " + process.env.UPSTASH_REDIS_REST_TOKEN },
  body: JSON.stringify(["EVAL", "return redis.call('INCRBY', 'n', 42)", 0]),
}).then(async (response) => console.log(await response.text()))`;

const REPLY = '{"result":42}';

/** Starts an executable and asks it for a reply. On some platforms injection succeeds and the result crashes. */
export function checkExecutable(file) {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !name.startsWith("STASHLING_")),
  );
  const options = { env, encoding: "utf8", timeout: TIMEOUT_MS, killSignal: "SIGKILL" };
  const args = ["run", "--", process.execPath, "-e", CLIENT];
  const { error, signal, status, stdout, stderr } = spawnSync(resolve(file), args, options);
  if (status === 0 && stdout.trim() === REPLY) return;
  const cause =
    error?.message ??
    (signal
      ? `it was ended by ${signal}`
      : `it exited with ${status} and the reply ${JSON.stringify(stdout)}`);
  throw new Error(
    `The executable made from Node ${process.versions.node} for ${process.platform} ${process.arch} does not work: ` +
      `${cause}. Build with another official release of Node, or use the npm package.\n${stderr ?? ""}`,
  );
}
