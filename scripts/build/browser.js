/**
 * dist/browser.js: the library as one ES module for pages and workers. It is the same source, but that a
 * module `x.ts` gives way to its twin `x.browser.ts` where there is one. What is loaded late on Node is in
 * the file too, because a command cannot wait for a download.
 */
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { build } from "esbuild";
import { sourceOf } from "./sources.js";

const BUFFER = "./src/base/buffer.browser.ts";

const preferTwins = {
  name: "twins",
  setup(bundler) {
    bundler.onResolve({ filter: /^\..*\.js$/ }, (request) => {
      const twin = sourceOf(request).replace(/\.ts$/, ".browser.ts");
      return twin.startsWith("src/") && existsSync(twin) ? { path: resolve(twin) } : undefined;
    });
  },
};

export const BROWSER_BUNDLE = {
  entryPoints: ["src/index.ts"],
  bundle: true,
  platform: "browser",
  format: "esm",
  target: "es2023",
  minify: true,
  plugins: [preferTwins],
  alias: { "node:buffer": BUFFER },
  inject: [BUFFER],
  // test/base/portable.test.ts refuses these, and names the modules that import them.
  external: ["node:*"],
  metafile: true,
  logLevel: "warning",
};

/** Returns the metafile of what it bundled. */
export async function bundleForBrowsers() {
  return (await build({ ...BROWSER_BUNDLE, outfile: "dist/browser.js" })).metafile;
}
