/**
 * Folders of the library that are read only when one of their exports is first used. Compiling is most of
 * the time that an import takes, and a test with a database in memory seldom needs any of them.
 *
 * The source imports a part like any other module. In the build, the core reaches it through getters, and
 * hands it its own modules, which a second `require` would load anew after Jest's `resetModules`. So the core
 * may use a part's exports only inside functions: while it loads, it has nothing to hand over yet.
 */
import { build } from "esbuild";
import { standInFor } from "./sources.js";

const FOLDERS = {
  dialects: ["src/apis/dialects/"],
  ft: [
    "src/search/grammar/",
    "src/commands/ft/aggregations/",
    "src/commands/ft/indexes/",
    "src/commands/ft/queries/",
  ],
  inspection: ["src/apis/admin/inspection/"],
  lua: ["src/lua/"],
  rdb: ["src/rdb/"],
  search: [
    "src/search/text/",
    "src/engine/indexing/",
    "src/commands/search/indexes/",
    "src/commands/search/upstash/",
  ],
  storage: ["src/storage/"],
  vector: [
    "src/apis/vector/",
    "src/commands/vectors/records/",
    "src/values/vector/filter/",
    "src/values/vector/records/",
  ],
};

export const PARTS = Object.keys(FOLDERS);

/** Every server uses these, so they stay in the core. */
const EAGER = [
  // In a part, this one would make each query language load the other.
  "src/commands/search/indexes/languages.ts",
  "src/storage/system-errors.ts",
  "src/apis/vector/service.ts",
  "src/apis/dialects/service.ts",
];

/** The core's name for its own `module`, which esbuild hides from the modules inside it. */
export const CORE_BANNER = '"use strict";\nconst coreModule = module;';

export const PART_WRAPPER = {
  banner: { js: '"use strict";\nmodule.exports = (function (core, module = {}) {' },
  footer: { js: "return module.exports;\n});" },
};

export function partOf(source) {
  if (EAGER.includes(source)) return undefined;
  return PARTS.find((part) => FOLDERS[part].some((folder) => source.startsWith(folder)));
}

/** The modules of the parts that other code imports. */
export function doorsOf({ inputs }) {
  return Object.entries(inputs).flatMap(([importer, { imports }]) =>
    imports.map(({ path }) => path).filter((path) => partOf(path) && partOf(path) !== partOf(importer)),
  );
}

async function exportsOf(source) {
  const { metafile } = await build({ entryPoints: [source], write: false, metafile: true });
  return Object.values(metafile.outputs)[0].exports;
}

export function loadPartsOnUse() {
  return standInFor("part", partOf, async (source) => {
    const names = await exportsOf(source);
    const part = partOf(source);
    const loaded = `(coreModule.${part} ??= require("./${part}.cjs")(coreModule.exports))["${source}"]`;
    return `module.exports = { ${names.map((name) => `get ${name}() { return ${loaded}.${name}; }`)} };`;
  });
}

/** Adds each module to `wanted`. Its exports are copied once, so a call into the core passes no getter. */
export function borrowFromCore(part, wanted) {
  const isOutside = (source) => source.startsWith("src/") && partOf(source) !== part;
  return standInFor("core", isOutside, async (source) => {
    wanted.add(source);
    return `export const { ${await exportsOf(source)} } = core["${source}"];`;
  });
}
