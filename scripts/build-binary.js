// Makes build/stashling: a copy of the running Node with the command line and uWebSockets.js inside.
import { execFileSync } from "node:child_process";
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { build } from "esbuild";
import { inject } from "postject";
import { NODE_BUNDLE } from "./build/bundle.js";
import { checkExecutable } from "./build/check-executable.js";
import { bundleConsole } from "./build/console.js";
import { bundledNotices, notice, noticesFile, packageNotice } from "./build/notices.js";
import { sourceOf } from "./build/sources.js";

const { platform, arch, versions } = process;
const EXECUTABLE = join("build", platform === "win32" ? "stashling.exe" : "stashling");

/** The mark in Node's executable that postject flips to say that an application is inside. */
const SEA_FUSE = "NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2";

const useEmbeddedAddon = {
  name: "embedded-addon",
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, (request) =>
      sourceOf(request) === "src/http/backends/uws-loader.ts"
        ? { path: resolve("src/cli/executable/uws-loader.ts") }
        : undefined,
    );
  },
};

/** The official package if it is installed, else Truffle's build, as at run time. */
function findAddon() {
  const name = `uws_${platform}_${arch}_${versions.modules}.node`;
  return [
    { folder: "node_modules/uWebSockets.js", path: name },
    { folder: "node_modules/@trufflesuite/uws-js-unofficial", path: `binaries/${name}` },
  ]
    .map(({ folder, path }) => ({ folder, file: join(folder, path) }))
    .find(({ file }) => existsSync(file));
}

function findNodeLicence() {
  const bin = dirname(realpathSync(process.execPath));
  const usual = ["LICENSE", "../LICENSE", "../share/doc/nodejs/LICENSE", "../share/doc/nodejs/copyright"];
  const file = process.env.NODE_LICENSE ?? usual.map((path) => join(bin, path)).find(existsSync);
  if (file !== undefined) return file;
  throw new Error("The executable contains Node, whose LICENSE file was not found. Name it in NODE_LICENSE.");
}

function writeNotices(metafiles, addon) {
  const notices = bundledNotices(metafiles);
  if (addon !== undefined) {
    const linked = notice("Libraries linked into uWebSockets.js", "scripts/notices/uwebsockets.txt");
    notices.push(packageNotice(addon.folder), linked);
  }
  notices.push(notice(`Node.js ${versions.node}`, findNodeLicence()));
  writeFileSync("build/THIRD-PARTY-NOTICES.txt", noticesFile(notices));
  copyFileSync("LICENSE", "build/LICENSE");
}

/** Paths are relative to `work`, so that none of the builder's ends up in stack traces. */
function makeBlob(work, addon) {
  const config = {
    main: "stashling.cjs",
    output: "blob",
    disableExperimentalSEAWarning: true,
    useCodeCache: true,
    assets:
      addon === undefined
        ? {}
        : { "uws.node": resolve(addon.file), "uws-package.json": resolve(addon.folder, "package.json") },
  };
  writeFileSync(join(work, "sea.json"), JSON.stringify(config));
  execFileSync(process.execPath, ["--experimental-sea-config", "sea.json"], { cwd: work, stdio: "pipe" });
  return readFileSync(join(work, config.output));
}

async function makeExecutable(file, blob) {
  copyFileSync(process.execPath, file);
  chmodSync(file, 0o755);
  if (platform === "darwin") execFileSync("codesign", ["--remove-signature", file]);
  await inject(file, "NODE_SEA_BLOB", blob, { sentinelFuse: SEA_FUSE, machoSegmentName: "NODE_SEA" });
  if (platform === "darwin") execFileSync("codesign", ["--sign", "-", file]);
}

const addon = findAddon();
if (addon === undefined) {
  console.warn(`No uWebSockets.js is installed for Node ${versions.node} here, so REST will use node:http.`);
}
mkdirSync("build", { recursive: true });
const work = mkdtempSync("build/work-");
try {
  const page = await bundleConsole();
  const { metafile } = await build({
    ...NODE_BUNDLE,
    entryPoints: ["src/cli/main.ts"],
    outfile: join(work, "stashling.cjs"),
    plugins: [useEmbeddedAddon],
  });
  writeNotices([page, metafile], addon);
  const draft = join(work, basename(EXECUTABLE));
  await makeExecutable(draft, makeBlob(work, addon));
  checkExecutable(draft);
  renameSync(draft, EXECUTABLE);
  console.log(
    `Built ${EXECUTABLE}. Pass it on with LICENSE and THIRD-PARTY-NOTICES.txt, which lie beside it.`,
  );
} finally {
  rmSync(work, { recursive: true, force: true });
}
