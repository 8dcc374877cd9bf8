import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { checkExecutable } from "../../scripts/build/check-executable.js";
import { ROOT } from "../support/folders.js";
import { expectToWork, run, scratchFolders, serve, USUAL_BACKEND } from "./support.js";

const newFolder = scratchFolders();
const executable = join(newFolder(), "stashling");

beforeAll(() => {
  run(ROOT, "npm", "run", "build:binary");
  copyFileSync(join(ROOT, "build/stashling"), executable);
});

test("serves from an empty folder with an empty environment, and keeps its data through a kill", async () => {
  const folder = newFolder();
  const first = await serve(folder, [executable], {});
  expect(first.backend).toBe(USUAL_BACKEND);
  await expectToWork(first);
  await first.stop("SIGKILL");

  const second = await serve(folder, [executable], {});
  expect(second.headers).toEqual(first.headers);
  expect(await second.rest("GET", "greeting")).toEqual({ result: "hello" });
  await second.stop("SIGTERM");
  expect(first.output.stderr + second.output.stderr).toBe("");
  expect(readdirSync(folder)).toEqual([".stashling"]);
});

test("leaves nothing in the temporary folder while it runs", async () => {
  const TMPDIR = newFolder();
  const server = await serve(newFolder(), [executable, "--memory"], { TMPDIR });
  expect(server.backend).toBe(USUAL_BACKEND);
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test("uses node:http where it cannot unpack uWebSockets.js", async () => {
  const server = await serve(newFolder(), [executable, "--memory"], { TMPDIR: join(newFolder(), "missing") });
  expect(server.backend).toBe("node:http");
  await expectToWork(server);
  expect(server.output.stderr).toBe("");
});

test.each([
  ["crashes", "kill -SEGV $$", "it was ended by SIGSEGV"],
  ["fails", "echo no such library >&2; exit 3", /exited with 3.*\nno such library/],
  ["answers nothing", "exit 0", 'the reply ""'],
])("the build refuses an executable that %s", (_case, script, message) => {
  const file = join(newFolder(), "stashling");
  writeFileSync(file, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  expect(() => checkExecutable(file)).toThrow(message);
});

test("comes with the notices for what is inside", () => {
  const notices = readFileSync(join(ROOT, "build/THIRD-PARTY-NOTICES.txt"), "utf8");
  const addon = USUAL_BACKEND === "uWebSockets.js" ? ["Apache License", "BoringSSL", "LSQUIC"] : [];
  for (const text of ["Copyright Node.js contributors", "\nluaparse ", "\nre2js ", "\npreact ", ...addon])
    expect(notices).toContain(text);
});
