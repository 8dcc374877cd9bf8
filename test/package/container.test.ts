/**
 * Follows the Dockerfile without Docker: each stage is a folder, this Node stands for the base image's, and the
 * checkout's packages for `npm ci`. Changing user and becoming process 1 need root, as CI has.
 */
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, cpSync, mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ROOT } from "../support/folders.js";
import { expectToWork, scratchFolders, serve } from "./support.js";

const AS_PROCESS_1 = ["unshare", "--pid", "--fork", "--kill-child", "--mount-proc"];
const canContain = spawnSync(AS_PROCESS_1[0], [...AS_PROCESS_1.slice(1), "true"]).status === 0;

const newFolder = scratchFolders();

function newStage() {
  const root = newFolder();
  for (const folder of [dirname(root), root]) chmodSync(folder, 0o755);
  mkdirSync(join(root, "usr/local/bin"), { recursive: true });
  cpSync(process.execPath, join(root, "usr/local/bin/node"));
  const inside = (text) => text.replace(/(?<=^|[ "])\//g, `${root}/`);
  return { inside, cwd: root, env: { PATH: `${root}/usr/local/bin:/usr/bin:/bin` } };
}

function buildImage() {
  const stages = {};
  let stage = {};
  const steps = {
    FROM(text) {
      stage = newStage();
      stages[text.split(" AS ")[1]] = stage;
    },
    WORKDIR(path) {
      stage.cwd = stage.inside(path);
      mkdirSync(stage.cwd, { recursive: true });
    },
    COPY(text) {
      const [, from, paths] = /^(?:--from=(\S+) )?(.*)/.exec(text);
      const sources = paths.split(" ");
      const target = sources.pop();
      for (const source of sources) {
        const copy = join(stage.cwd, target, target.endsWith("/") ? basename(source) : "");
        cpSync(from ? stages[from].inside(source) : join(ROOT, source), copy, { recursive: true });
      }
    },
    RUN(command) {
      if (command.startsWith("npm ci "))
        symlinkSync(join(ROOT, "node_modules"), join(stage.cwd, "node_modules"));
      else execFileSync("sh", ["-c", stage.inside(command)], { cwd: stage.cwd, env: stage.env });
    },
    ENV: (text) =>
      Object.assign(stage.env, Object.fromEntries(text.split(" ").map((pair) => pair.split("=")))),
    USER: (text) => Object.assign(stage, { user: text.split(":") }),
    VOLUME: (path) => Object.assign(stage, { volume: stage.inside(path) }),
    EXPOSE() {},
    HEALTHCHECK: (text) => Object.assign(stage, { check: JSON.parse(stage.inside(text.split(" CMD ")[1])) }),
    ENTRYPOINT: (text) => Object.assign(stage, { entry: JSON.parse(stage.inside(text)) }),
  };
  const dockerfile = readFileSync(join(ROOT, "Dockerfile"), "utf8").replaceAll("\\\n", "");
  for (const [, instruction, text] of dockerfile.matchAll(/^([A-Z]+) (.*)$/gm)) steps[instruction](text);
  return stage;
}

describe.runIf(canContain)("the Dockerfile's image", () => {
  let image = {};
  beforeAll(() => {
    image = buildImage();
  });

  const asUser = (command) => [
    "setpriv",
    "--reuid",
    image.user[0],
    "--regid",
    image.user[1],
    "--clear-groups",
    ...command,
  ];
  const container = () => [...AS_PROCESS_1, ...asUser(image.entry)];

  /** With no network of its own, it keeps to loopback. */
  const variables = (more = {}) => ({ ...image.env, STASHLING_HOST: "127.0.0.1", ...more });

  function health(port) {
    const [command, ...args] = asUser(image.check);
    return spawnSync(command, args, { env: variables({ STASHLING_PORT: port }) }).status;
  }

  test("serves as process 1 and not as root, is healthy, and keeps its data through a stop and a kill", async () => {
    const [, token] = /STASHLING_TOKEN: (\S+)/.exec(readFileSync(join(ROOT, "compose.yaml"), "utf8"));
    const start = () => serve(image.cwd, container(), variables({ STASHLING_TOKEN: token }));
    const first = await start();
    const { port } = new URL(first.url);
    expect(first.headers.authorization).toBe(`Bearer ${token}`);
    expect((await first.rest("INFO", "server")).result).toContain("process_id:1\r\n");
    expect(statSync(join(image.volume, ".stashling")).uid).toBe(1000);
    await expectToWork(first);
    expect(health(port)).toBe(0);
    expect(await first.stop("SIGTERM")).toBe(0);
    expect(health(port)).toBe(1);

    const second = await start();
    await second.rest("APPEND", "greeting", " again");
    await second.stop("SIGKILL");
    const third = await start();
    expect(await third.rest("GET", "greeting")).toEqual({ result: "hello again" });
    expect(first.output.stderr + second.output.stderr + third.output.stderr).toBe("");
  });

  test("heeds a stop that comes while it starts, which the kernel would drop for process 1", async () => {
    // It signals itself at its first listen, which is before the banner.
    const preload = join(image.volume, "signal.cjs");
    writeFileSync(
      preload,
      `const { prototype } = require("node:net").Server, { listen } = prototype;
      prototype.listen = function (...args) {
        prototype.listen = listen;
        process.kill(process.pid, "SIGTERM");
        return listen.apply(this, args);
      };`,
    );
    const [command, ...args] = [...container(), "--port", "0", "--resp-port", "0"];
    const env = variables({ STASHLING_MEMORY: "true", NODE_OPTIONS: `--require ${preload}` });
    const child = spawn(command, args, {
      cwd: image.cwd,
      env,
      stdio: "ignore",
      timeout: 30_000,
      killSignal: "SIGKILL",
    });
    onTestFinished(() => child.kill("SIGKILL"));
    expect(await once(child, "exit")).toEqual([0, null]);
  });
});
