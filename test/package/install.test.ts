import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { ROOT } from "../support/folders.js";
import { copyCheckout, expectToWork, run, scratchFolders, serve, USUAL_BACKEND } from "./support.js";

const newFolder = scratchFolders();
const tool = (name) => join(ROOT, "node_modules/.bin", name);
const NPX = ["npx", "--no", "stashling", "serve"];

let clone = "";
let tarball = "";

/** A user's project, with the programs in consumer/. */
function projectWith(...installArguments) {
  const project = newFolder();
  cpSync(join(ROOT, "test/package/consumer"), project, { recursive: true });
  writeFileSync(join(project, "package.json"), '{ "private": true }');
  run(project, "npm", "install", ...installArguments);
  return project;
}

async function expectQuietServer(project, command, backend) {
  const server = await serve(project, command);
  expect(server.backend).toBe(backend);
  await expectToWork(server);
  await server.stop("SIGTERM");
  expect(server.output.stderr).toBe("");
}

function expectLibraryToWork(project) {
  expect(run(project, process.execPath, "both-ways.mjs")).toEqual({
    stdout: "imported required\n",
    stderr: "",
  });
}

function expectTypesToCheck(project, compiler, ...flags) {
  run(project, compiler, "--noEmit", "--strict", "--target", "es2022", ...flags);
}

beforeAll(() => {
  clone = copyCheckout(newFolder());
});

describe("a fresh clone", () => {
  test("installs, builds and serves with npm start, which passes on its arguments", async () => {
    const server = await serve(clone, ["npm", "start", "--", "--memory"]);
    expect(server.output.stdout).toContain("in memory only");
    await expectToWork(server);
    expect(run(clone, "git", "status", "--porcelain").stdout).toBe("");
  });

  test("installs again when the packages are behind the lockfile", async () => {
    rmSync(join(clone, "node_modules/luaparse"), { recursive: true, force: true });
    await expectToWork(await serve(clone, ["npm", "start", "--", "--memory"]));
  });

  test("has a lockfile that names no registry", () => {
    expect(readFileSync(join(clone, "package-lock.json"), "utf8")).not.toContain('"resolved"');
  });
});

describe("the tarball", () => {
  let project = "";

  beforeAll(() => {
    const folder = newFolder();
    run(clone, "npm", "pack", "--pack-destination", folder);
    tarball = join(folder, readdirSync(folder)[0]);
    project = projectWith("--ignore-scripts", tarball);
  });

  test("satisfies publint and arethetypeswrong", () => {
    run(clone, tool("publint"), "run", "--strict", tarball);
    run(clone, tool("attw"), tarball);
  });

  test("holds the licence and a notice for each bundled package, and no source or cache", () => {
    const files = run(project, "tar", "-tzf", tarball).stdout.trim().split("\n");
    expect(files).toContain("package/LICENSE");
    expect(files.filter((file) => /\.cache$|^package\/(src|test|scripts)\//.test(file))).toEqual([]);
    const notices = readFileSync(
      join(project, "node_modules/stashling/dist/THIRD-PARTY-NOTICES.txt"),
      "utf8",
    );
    for (const name of ["buffer", "commander", "luaparse", "msgpackr", "preact", "re2js", "uplot"])
      expect(notices).toContain(`\n${name} `);
  });

  test("serves with npx, though no install script ran", () => expectQuietServer(project, NPX, USUAL_BACKEND));

  test("gives import and require the same library", () => expectLibraryToWork(project));

  test("survives being bundled into an application", () => {
    const application = newFolder();
    const outfile = `--outfile=${join(application, "app.cjs")}`;
    run(project, tool("esbuild"), "bundled.cjs", "--bundle", "--platform=node", outfile);
    expect(run(application, process.execPath, "app.cjs").stdout).toBe("2\n");
  });

  test("exports no name but the documented ones", () => {
    const types = readFileSync(join(project, "node_modules/stashling/dist/index.d.cts"), "utf8");
    const exported = types.match(/(?<=^export (?:type|interface|declare function) )\w+/gm);
    expect(exported.sort().join(" ")).toBe(
      "Argument Database DatabaseOptions DatabaseSnapshot Fault NamedDatabase Result ResultOf Server ServerOptions StorageOptions createDatabase openDatabase startServer",
    );
  });

  test("has types that need neither @types/node nor the Disposable library", () => {
    expectTypesToCheck(project, tool("tsc"), "--module", "nodenext", "types.mts", "types.cts");
    expectTypesToCheck(project, tool("tsc"), "--module", "preserve", "types.mts");
  });

  test("has types for TypeScript 5.2 and its node10 resolution, with Node's Buffer", () => {
    const old = projectWith("--omit=optional", tarball, "typescript@5.2", "@types/node@20.11");
    const tsc = join(old, "node_modules/.bin/tsc");
    const flags = ["--module", "commonjs", "--moduleResolution", "node10", "--lib", "es2022"];
    expectTypesToCheck(old, tsc, ...flags, "types.cts", "buffer.cts");
  });

  test("gives vitest its fixture, with types", () => {
    const tested = projectWith(tarball, "vitest@4", "@types/node@20");
    expect(run(tested, "npx", "vitest", "run", "--no-color").stdout).toMatch(/Tests +2 passed/);
    expectTypesToCheck(tested, tool("tsc"), "--module", "nodenext", "--skipLibCheck", "fixture.spec.ts");
    expectTypesToCheck(tested, tool("tsc"), "--module", "preserve", "--skipLibCheck", "fixture.spec.ts");
  });

  test("works on node:http with --omit=optional, and then installs nothing else", async () => {
    const lean = projectWith("--omit=optional", tarball);
    const installed = readdirSync(join(lean, "node_modules"));
    expect(installed.filter((name) => existsSync(join(lean, "node_modules", name, "package.json")))).toEqual([
      "stashling",
    ]);
    await expectQuietServer(lean, NPX, "node:http");
    expectLibraryToWork(lean);
  });
});

test("a git URL installs, builds and serves", async () => {
  const project = projectWith(`git+${pathToFileURL(clone)}`);
  await expectQuietServer(project, NPX, USUAL_BACKEND);
  expectLibraryToWork(project);
  expectTypesToCheck(project, tool("tsc"), "--module", "nodenext", "types.mts", "types.cts");
});
