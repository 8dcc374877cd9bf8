import type { Extra } from "./extra.js";
import { copyLibraries } from "./libraries.js";

/** All that a database holds besides its keys. */
export const EXTRAS: readonly Extra[] = [copyLibraries];
