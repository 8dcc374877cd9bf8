import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { chooseUws } from "../../src/http/listener.js";
import { FREE_PORTS, serveCli, spawnCli } from "../support/cli.js";
import { eventually } from "../support/eventually.js";
import { tempDir } from "../support/folders.js";
import { BACKENDS } from "./support.js";

const SERVE = ["--memory", ...FREE_PORTS];

test("off loopback, Truffle's build serves only when it is asked for", () => {
  const usesUws = (host, isOfficial, backend = undefined) =>
    chooseUws({ host, backend }, () => ({ uws: {}, isOfficial })) !== undefined;
  for (const host of ["127.0.0.1", "127.1.2.3", "localhost", "::1", "::ffff:127.0.0.1"]) {
    expect([usesUws(host, false), usesUws(host, true, "node")], host).toEqual([true, false]);
  }
  for (const host of ["0.0.0.0", "::", "192.0.2.1", "127.example.com", "localhost.example.com"]) {
    expect([usesUws(host, false), usesUws(host, false, "uws"), usesUws(host, true)], host).toEqual([
      false,
      true,
      true,
    ]);
  }
});

test("the command line finds uWebSockets.js where it loads, and is quiet where it does not", async () => {
  const { output } = await serveCli(SERVE);
  expect(output.stdout).toContain(BACKENDS[0] === "uws" ? "(uWebSockets.js)" : "(node:http)");
  expect(output.stderr).toBe("");
});

test("an official package that fails to load is reported with its cause", async () => {
  const modules = tempDir();
  mkdirSync(join(modules, "uWebSockets.js"));
  writeFileSync(
    join(modules, "uWebSockets.js/index.js"),
    'throw new Error("No luck.\\n\\nGLIBC_2.38 not found")',
  );
  const { output } = spawnCli([...SERVE, "--http", "uws"], { env: { NODE_PATH: modules } });
  await eventually(() =>
    expect(output.stderr).toContain("is installed but did not load: No luck. GLIBC_2.38 not found"),
  );
});
