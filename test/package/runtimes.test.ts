/** The packed package under other runtimes and bundlers. Each runtime is a binary from the npm registry. */
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { build as buildWithVite } from "vite";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { useBrowser } from "../browser/support.js";
import { ROOT } from "../support/folders.js";
import { EXPECTED } from "./consumer/exercise.mjs";
import { expectToWork, run, scratchFolders, serve } from "./support.js";

const isArm = process.arch === "arm64";

/** For each runtime: its package, its version, and the binary in it. */
const RUNTIMES = {
  node24: [`node-linux-${process.arch}`, "24", "bin/node"],
  bun: [`@oven/bun-linux-${isArm ? "aarch64" : "x64-baseline"}`, "1", "bin/bun"],
  deno: [`@deno/linux-${process.arch}-glibc`, "2", "deno"],
  workerd: [`@cloudflare/workerd-linux-${isArm ? "arm64" : "64"}`, "1", "bin/workerd"],
};

const MANUAL = readFileSync(join(ROOT, "docs/runtimes.md"), "utf8");
const NO_LUA = expect.stringMatching(/^ReplyError: ERR .*forbids code generation\. Run 'npx stashling'/);

const newFolder = scratchFolders();
const project = newFolder();
const binary = (runtime) => join(project, "node_modules", RUNTIMES[runtime][0], RUNTIMES[runtime][2]);

function expectServerProgramToWork(folder, ...command) {
  const { stdout, stderr } = run(folder, ...command);
  const [portable, rest] = stdout.trim().split("\n");
  expect([JSON.parse(portable), rest, stderr]).toEqual([EXPECTED, "yes true", ""]);
}

/** Each writes app.mjs into a folder that has no packages, given only what a user would have to say. */
const BUNDLERS = {
  esbuild: (entry, folder, platform) =>
    build({ entryPoints: [entry], bundle: true, format: "esm", platform, outfile: join(folder, "app.mjs") }),
  Vite: (entry, outDir, platform) =>
    buildWithVite({
      root: project,
      logLevel: "error",
      ssr: { noExternal: true },
      build: {
        ssr: platform === "node",
        outDir,
        rollupOptions: { input: entry, output: { entryFileNames: "app.mjs" } },
      },
    }),
};

async function bundled(bundler, entry, platform) {
  const folder = newFolder();
  await BUNDLERS[bundler](join(project, entry), folder, platform);
  return folder;
}

describe.runIf(process.platform === "linux")("the tarball", () => {
  beforeAll(() => {
    const packed = newFolder();
    run(ROOT, "npm", "pack", "--pack-destination", packed);
    cpSync(join(ROOT, "test/package/consumer"), project, { recursive: true });
    writeFileSync(join(project, "package.json"), '{ "private": true }');
    const packages = Object.values(RUNTIMES).map(([name, version]) => `${name}@${version}`);
    const tarball = join(packed, readdirSync(packed)[0]);
    const flags = ["--ignore-scripts", "--omit=optional"];
    run(project, "npm", "install", ...flags, tarball, "jest-environment-jsdom@30", ...packages);
  });

  describe.each([
    ["this Node", () => [process.execPath]],
    ["Node 24", () => [binary("node24")]],
    ["Bun", () => [binary("bun")]],
    ["Deno", () => [binary("deno"), "run", "--allow-all"]],
  ])("on %s", (_name, runtime) => {
    test("is a library", () => expectServerProgramToWork(project, ...runtime(), "on-server.mjs"));

    test("gives import and require the same library", () => {
      expect(run(project, ...runtime(), "both-ways.mjs")).toEqual({
        stdout: "imported required\n",
        stderr: "",
      });
    });

    test("is a server, and stops without a warning", async () => {
      // The second start finds the code cache, and the data.
      for (let start = 0; start < 2; start++) {
        const server = await serve(project, [...runtime(), "node_modules/stashling/bin/stashling.js"]);
        expect(server.backend).toBe("node:http");
        await server.rest("FLUSHALL");
        await expectToWork(server);
        await server.stop("SIGTERM");
        expect(server.output.stderr).toBe("");
      }
    });
  });

  test("refuses writes before Node 24's heap is full, whose young generation is no room for data", () => {
    expect(run(project, binary("node24"), "--version").stdout).toMatch(/^v24\./);
    expect(run(project, binary("node24"), "--max-old-space-size=64", "full-heap.cjs").stdout).toBe("OOM\n");
  });

  test.each(Object.keys(BUNDLERS))("runs on Node in an ES module that %s bundled", async (bundler) => {
    expectServerProgramToWork(await bundled(bundler, "on-server.mjs", "node"), process.execPath, "app.mjs");
  });

  test("works under Jest with jsdom, required or imported", () => {
    const config = { testRegex: "jsdom\\.jest\\.[cm]js$", transform: {}, cacheDirectory: newFolder() };
    const jest = join(ROOT, "node_modules/jest/bin/jest.js");
    const flags = ["--experimental-vm-modules", jest, `--config=${JSON.stringify(config)}`];
    expect(run(project, process.execPath, ...flags).stderr).toMatch(/Tests: +3 passed/);
  });

  describe("in Chromium", () => {
    const open = useBrowser();

    async function pageWith(folder, headers = {}) {
      const server = createServer(({ url }, response) => {
        const isScript = url === "/app.mjs";
        response.writeHead(200, { "content-type": isScript ? "text/javascript" : "text/html", ...headers });
        response.end(
          isScript ? readFileSync(join(folder, url)) : '<script type="module" src="app.mjs"></script>',
        );
      });
      await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
      onTestFinished(() => server.close().closeAllConnections());
      return open(`http://127.0.0.1:${server.address().port}/`);
    }

    test.each(Object.keys(BUNDLERS))("works in a page and a worker that %s bundled", async (bundler) => {
      const page = await pageWith(await bundled(bundler, "in-browser.mjs", "browser"));
      const refusals = ["openDatabase", "startServer"].map((name) =>
        expect.stringContaining(`${name} needs a server runtime`),
      );
      expect(await page.evaluate("report")).toEqual({ seen: EXPECTED, refusals });
      const fromWorker = await page.evaluate(`new Promise((resolve, reject) =>
        Object.assign(new Worker("app.mjs", { type: "module" }), { onmessage: ({ data }) => resolve(data), onerror: reject }))`);
      expect(fromWorker).toEqual({ seen: EXPECTED, refusals });
    });

    test("loses only Lua to a policy that forbids eval", async () => {
      const folder = await bundled("esbuild", "in-browser.mjs", "browser");
      const page = await pageWith(folder, { "content-security-policy": "script-src 'self'" });
      expect((await page.evaluate("report")).seen).toEqual({ ...EXPECTED, lua: NO_LUA });
    });
  });

  test("has a browser build of about the size that the manual states", () => {
    const code = readFileSync(join(project, "node_modules/stashling/dist/browser.js"));
    const [, plain, gzipped] = /(\d+) kB, or (\d+) kB/.exec(MANUAL);
    expect(code.length / 1000 / plain).toBeCloseTo(1, 0.7);
    expect(gzipSync(code).length / 1000 / gzipped).toBeCloseTo(1, 0.7);
  });

  test("loads in workerd with no flag, where the manual's Worker is limited by a local server", async () => {
    const server = await serve(project, [
      process.execPath,
      "node_modules/stashling/bin/stashling.js",
      "--memory",
    ]);
    writeFileSync(join(project, "worker.mjs"), /^\/\/ worker\.mjs\n(.*?)^```/ms.exec(MANUAL)[1]);
    const folder = newFolder();
    await build({
      entryPoints: [join(project, "in-workerd.mjs")],
      bundle: true,
      format: "esm",
      conditions: ["workerd", "worker", "browser"],
      nodePaths: [join(ROOT, "node_modules")],
      outfile: join(folder, "app.mjs"),
    });
    const config = `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (services = [
        (name = "internet", network = (allow = ["local"])),
        (name = "app", worker = (
          modules = [(name = "app.mjs", esModule = embed "app.mjs")],
          compatibilityDate = "2025-01-01",
          bindings = [
            (name = "UPSTASH_REDIS_REST_URL", text = "${server.url}"),
            (name = "UPSTASH_REDIS_REST_TOKEN", text = "${server.headers.authorization.split(" ")[1]}"),
          ],
        )),
      ]);`;
    writeFileSync(join(folder, "config.capnp"), config);
    const { stdout, stderr } = run(folder, binary("workerd"), "test", "config.capnp");
    expect(JSON.parse(/report: (.*)/.exec(stdout + stderr)[1])).toEqual({
      seen: { ...EXPECTED, lua: NO_LUA },
      statuses: [200, 200, 429],
    });
  });
});
