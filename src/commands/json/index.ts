import type { Family } from "../../engine/command.js";
import { answeringRefusals } from "../shared/refusals.js";
import { arrays } from "./arrays.js";
import { reads } from "./reads.js";
import { scalars } from "./scalars.js";
import { writes } from "./writes.js";

export const json: Family = {
  group: "json",
  commands: [...reads, ...writes, ...scalars, ...arrays].map(answeringRefusals),
};
