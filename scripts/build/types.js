/**
 * The type declarations in dist/. They hold the public types and the signatures of the exported functions,
 * and nothing else of what the compiler emits, so no internal name becomes something that users rely on.
 */
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** These let a project compile whatever its `lib` is, and with or without `@types/node`. */
const HEAD = '/// <reference lib="esnext.disposable" />\n';
const TAIL = `type Buffer = typeof globalThis extends { Buffer: { isBuffer(value: unknown): value is infer B } } ? B : Uint8Array;
export {};
`;

/** Vitest's types are those of an ES module, also for a CommonJS project. */
const VITEST_IMPORT = /^import \{ type (\w+) \} from "vitest";$/m;
const VITEST_IMPORT_IN_COMMONJS = 'import type { $1 } from "vitest" with { "resolution-mode": "import" };';

const REEXPORTED_VALUES = /^export \{([^}]+)\} from "(.+)\.js";$/gm;

const REEXPORTED_TYPES = /^export type \{([^}]+)\}/m;

/** The other types of the API are the parts of these, and their names are no promise. */
function exportingOnly(names, declarations) {
  return declarations.replace(/^export ((?:type|interface) (\w+))/gm, (exported, local, name) =>
    names.includes(name) ? exported : local,
  );
}

/** A function's declaration, with its comment. */
function declarationOf(name, declarations) {
  const comment = String.raw`(?:^/\*\*(?:(?!\*/)[^])*\*/\n)?`;
  const found = new RegExp(`${comment}^export declare function ${name}\\b.*(?:\\n[ }].*)*\\n`, "m").exec(
    declarations,
  );
  if (found === null) throw new Error(`src/index.ts exports ${name}, which is not a function`);
  return found[0];
}

export function writeTypes() {
  const emitted = mkdtempSync(join(tmpdir(), "stashling-types-"));
  const read = (module) => readFileSync(join(emitted, `${module}.d.ts`), "utf8").replaceAll("\r\n", "\n");
  try {
    const flags = ["--declaration", "--emitDeclarationOnly", "--noCheck", "--outDir", emitted];
    execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", ...flags], {
      stdio: ["ignore", 2, 2],
    });
    const functions = [...read("index").matchAll(REEXPORTED_VALUES)].flatMap(([, names, module]) =>
      names.match(/\w+/g).map((name) => declarationOf(name, read(module))),
    );
    const types = exportingOnly(REEXPORTED_TYPES.exec(read("index"))[1].match(/\w+/g), read("library/api"));
    writeFileSync("dist/index.d.cts", [HEAD, types, ...functions, TAIL].join(""));
    writeFileSync("dist/index.d.ts", 'export * from "./index.cjs";\n');
    const intercept = read("library/intercept-on-import").replace('"./api.js"', '"./index.cjs"');
    writeFileSync("dist/intercept.d.cts", intercept);
    writeFileSync("dist/intercept.d.ts", 'export * from "./intercept.cjs";\n');
    const fixture = read("testing/vitest").replace('"../library/api.js"', '"./index.cjs"');
    writeFileSync("dist/vitest.d.ts", fixture);
    writeFileSync("dist/vitest.d.cts", fixture.replace(VITEST_IMPORT, VITEST_IMPORT_IN_COMMONJS));
  } finally {
    rmSync(emitted, { recursive: true, force: true });
  }
}
