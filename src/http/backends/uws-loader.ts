import { isMainThread } from "node:worker_threads";
import type { Uws } from "./uws.js";

/**
 * The official package if the user installed it, else Truffle's build. The latter's binary is loaded
 * directly, because its entry point would fall back to a slow imitation, with warnings. The names are
 * data, so that a bundler leaves them alone.
 */
const CANDIDATES = [
  "uWebSockets.js",
  `@trufflesuite/uws-js-unofficial/binaries/uws_${process.platform}_${process.arch}_${process.versions.modules}.node`,
];

/** Node remembers what it has loaded, but searches the disk again for what it has not. */
const unloadable = new Set<string>();

/** A worker gets none: terminating one that has an open uWebSockets.js socket aborts the whole process. */
export function loadUws(): Uws | undefined {
  if (!isMainThread) return undefined;
  for (const name of CANDIDATES) {
    const uws = unloadable.has(name) ? undefined : tryToLoad(name);
    if (uws !== undefined) return uws;
    unloadable.add(name);
  }
  return undefined;
}

function tryToLoad(name: string): Uws | undefined {
  try {
    return require(name) as Uws;
  } catch {
    return undefined;
  }
}
