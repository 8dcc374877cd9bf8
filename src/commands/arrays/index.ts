import type { Family } from "../../engine/command.js";
import { answeringRefusals } from "../shared/refusals.js";
import { reads } from "./reads.js";
import { scans } from "./scans.js";
import { writes } from "./writes.js";

export const arrays: Family = {
  group: "array",
  commands: [...reads, ...writes, ...scans.map(answeringRefusals)],
};
