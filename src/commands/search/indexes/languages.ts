import type { Args } from "../../../engine/command.js";
import type { Plan } from "../../../engine/indexing/plan.js";
import { Schema as FtSchema } from "../../ft/indexes/schema.js";
import { keyword } from "../../shared/arguments.js";
import { Schema } from "../upstash/schema.js";

/** By the command that a stored definition begins with. */
const PLANNERS: Record<string, (definition: Args) => Plan> = {
  "SEARCH.CREATE": (definition) => new Schema(definition),
  "FT.CREATE": (definition) => new FtSchema(definition),
};

/** Throws a `ReplyError` for a definition that is not valid. */
export function planOf(definition: Args): Plan {
  return PLANNERS[keyword(definition[0])](definition);
}
