import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inRepository, onServerCore } from "./machine.js";

const RUN_LIMIT_MS = 180_000;
const STOP_LIMIT_MS = 20_000;

/** A developer's own settings must not reach the server under test. */
const ENVIRONMENT = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !name.startsWith("STASHLING_")),
);

/** Owns the processes, connections and files of one benchmark, and leaves none behind however it ends. */
export class Lab {
  /** `{ label, path }` for each process that was told to write a CPU profile. */
  profiles = [];
  #children = new Set();
  #cleanups = [];
  #root = mkdtempSync(join(tmpdir(), "stashling-bench-"));

  constructor(options) {
    this.options = options;
    process.on("exit", this.#destroy);
  }

  #destroy = () => {
    for (const child of this.#children) child.kill("SIGKILL");
    rmSync(this.#root, { recursive: true, force: true, maxRetries: 3 });
  };

  tempDir() {
    return mkdtempSync(join(this.#root, "dir-"));
  }

  /** Runs `cleanup` before the servers stop. */
  defer(cleanup) {
    this.#cleanups.push(cleanup);
  }

  /** Node's flags for a process that runs Stashling. */
  profileFlags(label) {
    if (!this.options.profile) return [];
    const dir = this.tempDir();
    this.profiles.push({ label, path: join(dir, "cpu.cpuprofile") });
    return ["--cpu-prof", `--cpu-prof-dir=${dir}`, "--cpu-prof-name=cpu.cpuprofile"];
  }

  start([command, ...args]) {
    const child = spawn(command, args, { env: ENVIRONMENT, stdio: ["ignore", "pipe", "pipe"] });
    const output = { stdout: "", stderr: "" };
    for (const name of Object.keys(output)) {
      child[name].on("data", (chunk) => {
        output[name] += chunk;
      });
    }
    child.on("error", (error) => {
      output.stderr += error.message;
    });
    const ended = new Promise((resolve) => child.on("close", (code, signal) => resolve(signal ?? code)));
    const endWithin = (ms) => {
      const timer = setTimeout(() => child.kill("SIGKILL"), ms);
      return ended.finally(() => clearTimeout(timer));
    };
    const handle = {
      pid: child.pid,
      output,
      endWithin,
      isRunning: () => this.#children.has(handle),
      kill: (signal) => child.kill(signal),
      stop: () => {
        child.kill("SIGTERM");
        return endWithin(STOP_LIMIT_MS);
      },
    };
    this.#children.add(handle);
    ended.then(() => this.#children.delete(handle));
    return handle;
  }

  /** Runs a command to its end and resolves to what it printed. */
  async run(argv) {
    const { output, endWithin } = this.start(argv);
    const status = await endWithin(RUN_LIMIT_MS);
    if (status !== 0) throw new Error(`${argv.join(" ")} ended with ${status}: ${output.stderr.trim()}`);
    return output.stdout;
  }

  /** Runs a task of bench/workers in a fresh process, so that none pays for another's garbage. */
  async inWorker(file, task, input = {}, { node = this.options.node.path, isPeer = false } = {}) {
    const flags = isPeer ? [] : this.profileFlags(`${task} ${JSON.stringify(input)}`);
    const script = inRepository(`bench/workers/${file}.js`);
    const argv = [node, "--expose-gc", ...flags, script, task, JSON.stringify(input)];
    return JSON.parse(await this.run(onServerCore(argv)));
  }

  async stopAll() {
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
    for (const child of [...this.#children].reverse()) await child.stop();
  }

  async close() {
    await this.stopAll();
    this.#destroy();
    process.off("exit", this.#destroy);
  }
}
