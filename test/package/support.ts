/** Folders outside the checkout, and commands run in them as a user's shell would. */
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { afterAll, expect, onTestFinished } from "vitest";
import { ROOT } from "../support/folders.js";
import { RespClient } from "../support/resp-client.js";

/** Truffle's build, which is the one that can be installed from the registry, has none for later Nodes. */
export const USUAL_BACKEND = process.versions.modules === "115" ? "uWebSockets.js" : "node:http";

/** What `npm run` and vitest add to the environment would hide what a user's project lacks. */
const FROM_THE_CHECKOUT =
  /^(npm_(?!config_)|npm_config_(local_prefix|legacy_peer|omit|loglevel)|VITEST|NODE_ENV)/;
const USER_ENV = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !FROM_THE_CHECKOUT.test(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .join(delimiter),
  npm_config_update_notifier: "false",
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
};

/** Returns a maker of folders that last as long as the test file. */
export function scratchFolders() {
  const parent = mkdtempSync(join(tmpdir(), "stashling-package-"));
  afterAll(() => rmSync(parent, { recursive: true, force: true }));
  return () => mkdtempSync(join(parent, "folder-"));
}

/** Runs a command that must succeed. */
export function run(cwd, command, ...args) {
  const result = spawnSync(command, args, { cwd, env: USER_ENV, encoding: "utf8", timeout: 500_000 });
  const report = `${command} ${args.join(" ")}\n${result.error ?? ""}${result.stdout}${result.stderr}`;
  expect(result.status, report).toBe(0);
  return { stdout: result.stdout, stderr: result.stderr };
}

/** Makes `folder` a repository of the checkout's files as they are now, committed or not. */
export function copyCheckout(folder) {
  const { stdout } = run(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of stdout.split("\0")) {
    if (file !== "" && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  }
  run(folder, "git", "init", "-q");
  run(folder, "git", "add", "-A");
  const settings = ["user.name=Test", "user.email=test@example.invalid", "commit.gpgsign=false"];
  run(folder, "git", ...settings.flatMap((setting) => ["-c", setting]), "commit", "-qm", "Copy");
  return folder;
}

/** Starts a server on free ports and waits for its banner. It gets a process group, since npm stands between. */
export async function serve(cwd, [command, ...args], env = USER_ENV) {
  const child = spawn(command, [...args, "--port", "0", "--resp-port", "0"], { cwd, env, detached: true });
  const output = { stdout: "", stderr: "" };
  const closed = once(child, "close");
  let isRunning = true;
  const stop = async (signal) => {
    if (isRunning) process.kill(-child.pid, signal);
    return (await closed)[0];
  };
  onTestFinished(() => stop("SIGKILL"));
  await new Promise((resolve, reject) => {
    closed.then(() => {
      isRunning = false;
      reject(new Error(`The server stopped: ${output.stdout}${output.stderr}`));
    }, reject);
    for (const stream of ["stdout", "stderr"]) {
      child[stream].setEncoding("utf8").on("data", (text) => {
        output[stream] += text;
        if (/^REDIS_URL=.*\n/m.test(output.stdout)) resolve();
      });
    }
  });
  const variable = (name) => new RegExp(`^${name}=(.*)$`, "m").exec(output.stdout)[1];
  const url = variable("UPSTASH_REDIS_REST_URL");
  const headers = { authorization: `Bearer ${variable("UPSTASH_REDIS_REST_TOKEN")}` };
  return {
    output,
    stop,
    url,
    headers,
    backend: /REST on port \d+ \((.+?)\)/.exec(output.stdout)[1],
    respPort: Number(new URL(variable("REDIS_URL")).port),
    rest: async (...line) =>
      (await fetch(url, { method: "POST", headers, body: JSON.stringify(line) })).json(),
  };
}

/** Both protocols, and each part that is loaded late. */
export async function expectToWork(server) {
  expect(await server.rest("SET", "greeting", "hello")).toEqual({ result: "OK" });
  const client = await RespClient.connect({ port: server.respPort });
  expect((await client.call("GET", "greeting")).text).toBe("hello");
  client.close();
  const script = "return cjson.encode({redis.call('GET', KEYS[1]):upper()})";
  expect(await server.rest("EVAL", script, 1, "greeting")).toEqual({ result: '["HELLO"]' });
  await server.rest("ARSET", "words", 0, "apple", "berry");
  expect(await server.rest("ARGREP", "words", "-", "+", "RE", "^b.r+y$")).toEqual({ result: [1] });
  expect(await (await fetch(`${server.url}/_/console`)).text()).toContain("console/main.js");
  expect(await (await fetch(`${server.url}/_/console/main.js`)).text()).toContain("pipeline");
}
