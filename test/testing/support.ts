import { execFile } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { createDatabase } from "../../src/index.js";
import { ROOT, tempDir } from "../support/folders.js";

/** A database on a manual clock that closes with the test. */
export function testDatabase(options = {}) {
  const db = createDatabase({ clock: "manual", ...options });
  onTestFinished(() => db.close());
  return db;
}

/** Sends JSON to a server or named database with its token. */
export async function send({ url, token }, method, path, body = undefined) {
  const headers = { authorization: `Bearer ${token}` };
  const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
  return { status: response.status, ...(await response.json()) };
}

/** A user's project that has the built package installed. Gives a way to run Node in it. */
export function userProject(files) {
  const cwd = tempDir();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/stashling"), "junction");
  for (const name of ["@upstash", "bullmq", "redis", "vitest", "jest"])
    symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name), "junction");
  for (const [name, text] of Object.entries({ "package.json": '{"type":"module"}', ...files }))
    writeFileSync(join(cwd, name), text);
  const options = { cwd, env: { PATH: process.env.PATH, NO_COLOR: "1" }, timeout: 55_000 };
  return (...args) =>
    new Promise((resolve, reject) =>
      execFile(process.execPath, args, options, (error, stdout, stderr) =>
        error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout + stderr),
      ),
    );
}
