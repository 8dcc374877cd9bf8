import type { Extra } from "./extra.js";
import { copyFtIndexes } from "./ft-indexes.js";
import { copyLibraries } from "./libraries.js";
import { mentionVectorIndexes } from "./vector-indexes.js";

/** All that a database holds besides its keys. */
export const EXTRAS: readonly Extra[] = [copyLibraries, copyFtIndexes, mentionVectorIndexes];
