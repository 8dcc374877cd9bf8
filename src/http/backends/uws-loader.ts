import { isMainThread } from "node:worker_threads";
import { IS_NODE } from "./backend.js";
import type { Uws, UwsSearch } from "./uws.js";

/**
 * The official package, and Truffle's build. The latter's binary is loaded directly, because its entry point
 * would fall back to a slow imitation, with warnings. The names are data, so that a bundler leaves them alone.
 */
const [OFFICIAL, TRUFFLE] = [
  "uWebSockets.js",
  `@trufflesuite/uws-js-unofficial/binaries/uws_${process.platform}_${process.arch}_${process.versions.modules}.node`,
];

/** Node remembers what it has loaded, but searches the disk again for what it has not. */
let found: UwsSearch | undefined;

export function findUws(): UwsSearch {
  found ??= search();
  return found;
}

function search(): UwsSearch {
  if (!IS_NODE) return { problem: "it runs only on Node" };
  // Terminating a worker that has an open uWebSockets.js socket aborts the whole process.
  if (!isMainThread) return { problem: "it cannot be used in a worker thread" };
  const official = load(OFFICIAL);
  if (official.uws !== undefined) return { uws: official.uws, isOfficial: true };
  const truffle = load(TRUFFLE);
  if (official.failure !== undefined) {
    const problem = `the uWebSockets.js package is installed but did not load: ${official.failure}`;
    return { uws: truffle.uws, problem, isBroken: true };
  }
  if (truffle.uws !== undefined) return truffle;
  if (truffle.failure !== undefined) return { problem: `Truffle's build did not load: ${truffle.failure}` };
  return { problem: `no build for Node ${process.versions.node} on this platform is installed` };
}

/** Gives neither for what is not installed. */
function load(name: string): { uws?: Uws; failure?: string } {
  try {
    return { uws: require(name) as Uws };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    // An application that esbuild has bundled as an ES module can load no package.
    if (message.startsWith("Dynamic require of")) return {};
    // A file that the package itself lacks is named instead.
    const isAbsent = code === "MODULE_NOT_FOUND" && !/^Cannot find module '[./]/.test(message);
    return isAbsent ? {} : { failure: message.replace(/\s+/g, " ") };
  }
}
