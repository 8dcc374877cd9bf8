/**
 * The JavaScript in dist/. The library is bundled once, into core.cjs and its parts, and every entry takes
 * its modules from there, so a snapshot made under `import` restores under `require`.
 *
 * esbuild's own splitting is no use here. It cuts shared code into several chunks, and a call from one
 * CommonJS chunk to another goes through a getter, which the hot paths cannot afford.
 */
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { build } from "esbuild";
import {
  borrowFromCore,
  CORE_BANNER,
  doorsOf,
  loadPartsOnUse,
  PART_WRAPPER,
  PARTS,
  partOf,
} from "./parts.js";
import { standInFor } from "./sources.js";

const LIBRARY_ENTRY = "src/index.ts";

export const NODE_BUNDLE = {
  bundle: true,
  platform: "node",
  format: "cjs",
  target: "node20",
  // Code that V8 takes from its cache cannot use import().
  supported: { "dynamic-import": false },
  metafile: true,
  logLevel: "warning",
};

/** For an entry that imports vitest, which cannot be required. */
const AS_ES_MODULE = {
  format: "esm",
  banner: {
    js: 'import { createRequire } from "node:module";\nconst require = createRequire(import.meta.url);',
  },
};

/** A package that the source loads with `require` gets a file of its own, unread until it is needed. */
function leaveOutLazyPackages(names) {
  return {
    name: "lazy-packages",
    setup(bundler) {
      bundler.onResolve({ filter: /^[^.]/ }, ({ kind, importer, path }) => {
        if (kind !== "require-call" || !importer.endsWith(".ts") || isBuiltin(path)) return undefined;
        // A "#name" is one of our own files, which the "imports" of package.json lead to.
        if (path.startsWith("#")) return { path: `./${path.slice(1)}.json`, external: true };
        names.add(path);
        return { path: `./vendor/${path}.cjs`, external: true };
      });
    },
  };
}

/** Takes the library's modules from core.cjs, and adds each to `wanted`. */
function takeFromCore(library, wanted) {
  const isInCore = (source) => source !== LIBRARY_ENTRY && library.has(source);
  return standInFor("core", isInCore, (source) => {
    wanted.add(source);
    return `module.exports = require("./core.cjs")[${JSON.stringify(source)}];`;
  });
}

/**
 * An application that is bundled as an ES module has no `require` for Node's own modules. It is still the
 * fallback, for the versions before `getBuiltinModule`.
 */
function askProcessForBuiltins(file) {
  const code = readFileSync(file, "utf8").replace(/\brequire\(("([^"]+)")\)/g, (call, literal, name) =>
    isBuiltin(name) ? `(process.getBuiltinModule?.(${literal}) ?? ${call})` : call,
  );
  writeFileSync(file, code);
}

function exportAll(sources) {
  return sources
    .toSorted()
    .map((source) => `export * as "${source}" from "./${source}";`)
    .join("\n");
}

/** Returns the metafile of everything that it bundled. */
export async function bundle() {
  const lazyPackages = new Set();
  const wanted = new Set();
  const lazy = leaveOutLazyPackages(lazyPackages);
  const shared = { ...NODE_BUNDLE, external: ["vitest"], plugins: [lazy] };
  const survey = await build({ ...shared, entryPoints: [LIBRARY_ENTRY], write: false });
  const plugins = [lazy, takeFromCore(new Set(Object.keys(survey.metafile.inputs)), wanted)];
  const entry = (source, file, extra) =>
    build({ ...shared, plugins, entryPoints: [source], outfile: `dist/${file}`, ...extra });

  const entries = await Promise.all([
    entry(LIBRARY_ENTRY, "index.cjs"),
    entry("src/library/intercept-on-import.ts", "intercept.cjs"),
    entry("src/cli/main.ts", "cli.cjs"),
    entry("src/cli/launcher.ts", "launcher.cjs"),
    entry("src/testing/vitest.ts", "vitest.js", AS_ES_MODULE),
    entry("src/testing/vitest.ts", "vitest.cjs"),
  ]);
  const collection = (name, sources, plugin, wrapper) =>
    build({
      ...shared,
      ...wrapper,
      plugins: [lazy, plugin],
      stdin: { contents: exportAll(sources), resolveDir: "." },
      outfile: `dist/${name}.cjs`,
    });
  const doors = [...new Set([...doorsOf(survey.metafile), ...wanted])];
  const parts = await Promise.all(
    PARTS.map((part) => {
      const sources = doors.filter((source) => partOf(source) === part);
      return collection(part, sources, borrowFromCore(part, wanted), PART_WRAPPER);
    }),
  );
  const core = await collection("core", [...wanted], loadPartsOnUse(), { banner: { js: CORE_BANNER } });
  const require = createRequire(import.meta.url);
  const vendors = await Promise.all(
    [...lazyPackages].map((name) =>
      build({ ...NODE_BUNDLE, entryPoints: [require.resolve(name)], outfile: `dist/vendor/${name}.cjs` }),
    ),
  );

  const names = Object.keys(require("../../dist/index.cjs"));
  writeFileSync("dist/index.js", `export { ${names.join(", ")} } from "./index.cjs";\n`);
  writeFileSync("dist/intercept.js", 'export { db } from "./intercept.cjs";\n');
  const metafiles = [...entries, ...parts, core, ...vendors].map(({ metafile }) => metafile);
  for (const file of metafiles.flatMap(({ outputs }) => Object.keys(outputs))) askProcessForBuiltins(file);
  return metafiles;
}
