import { chmodSync, cpSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT } from "../support/folders.js";
import { expectToWork, run, scratchFolders, serve } from "./support.js";

const newFolder = scratchFolders();

/** A copy of the build, without caches. */
function newInstallation() {
  const folder = newFolder();
  const filter = (file) => !file.endsWith(".cache");
  for (const part of ["bin", "dist"])
    cpSync(join(ROOT, part), join(folder, part), { recursive: true, filter });
  const dist = join(folder, "dist");
  chmodSync(dist, 0o755);
  const caches = () => readdirSync(dist).flatMap((file) => (filter(file) ? [] : join(dist, file)));
  return {
    dist,
    caches,
    stamps: () => caches().map((file) => statSync(file).mtimeMs),
    async start(env = {}) {
      const server = await serve(folder, [process.execPath, "bin/stashling.js", "--memory"], env);
      await expectToWork(server);
      await server.stop("SIGTERM");
      expect(server.output.stderr).toBe("");
      return server.output.stdout;
    },
  };
}

describe("the code cache", () => {
  test("is written by the first start and accepted by the next", async () => {
    const { start, stamps } = newInstallation();
    await start();
    const written = stamps();
    expect(written).toHaveLength(2);
    await start();
    expect(stamps()).toEqual(written);
  });

  test.each([
    ["damaged", (file) => writeFileSync(file, readFileSync(file).fill(0xff, 1000, 9000))],
    ["cut short", (file) => writeFileSync(file, readFileSync(file).subarray(0, 5000))],
    ["empty", (file) => writeFileSync(file, "")],
    ["writable by anyone", (file) => chmodSync(file, 0o666)],
  ])("is replaced when it is %s", async (_case, spoil) => {
    const { start, caches, stamps } = newInstallation();
    await start();
    for (const file of caches()) spoil(file);
    const spoiled = stamps();
    await start();
    expect(stamps().filter((stamp, index) => stamp !== spoiled[index])).toHaveLength(2);
  });

  test("does not outlive a change that keeps the source's length", async () => {
    const { start, dist } = newInstallation();
    await start();
    const cli = join(dist, "cli.cjs");
    writeFileSync(cli, readFileSync(cli, "utf8").replace("in memory only", "in MEMORY only"));
    expect(await start()).toContain("in MEMORY only");
  });

  test("is not kept where anyone can write, nor with NODE_DISABLE_COMPILE_CACHE", async () => {
    const { start, caches, dist } = newInstallation();
    await start({ NODE_DISABLE_COMPILE_CACHE: "1" });
    chmodSync(dist, 0o1777);
    await start();
    expect(caches()).toEqual([]);
  });
});

test("starting a server loads nothing that only some requests need", () => {
  const program = `require("./dist/index.cjs").startServer().then((server) => {
    require("node:fs").writeSync(1, [...process.moduleLoadList, ...Object.keys(require.cache)].join("\\n"));
    return server.close();
  })`;
  const loaded = run(ROOT, process.execPath, "-e", program).stdout.split("\n");
  expect(
    loaded.filter((name) =>
      /vendor|console-page|(cli|lua|rdb|search|storage)\.cjs|^NativeModule (tls|https|v8|internal\/crypto\/webcrypto)$/.test(
        name,
      ),
    ),
  ).toEqual([]);
});

test("Lua and storage share the core that loads them, even after the module cache was emptied", () => {
  const program = `const db = require("./dist/index.cjs").createDatabase();
    for (const name in require.cache) delete require.cache[name];
    db.call("RPUSH", "list", "a");
    db.call("RESTORE", "copy", 0, db.callBuffer("DUMP", "list"));
    console.log(db.call("EVAL", "return redis.pcall('GET', 'copy').err .. redis.call('LPOP', 'copy')", 0));`;
  expect(run(ROOT, process.execPath, "-e", program).stdout).toMatch(/^WRONGTYPE .* valuea\n$/);
});

test.each(["core", "lua", "storage"])(
  "%s.cjs wraps no module, which would stop V8 from inlining across it",
  (name) => {
    expect(readFileSync(join(ROOT, `dist/${name}.cjs`), "utf8")).not.toContain("__esm(");
  },
);
