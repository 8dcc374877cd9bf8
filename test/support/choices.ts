import { Random } from "../../src/base/random.js";
import { Vocabulary } from "../differential/vocabulary.js";

/** Seeded picks, for property tests that bring their own model. */
export function choices(seed: number) {
  return new Vocabulary(new Random(seed), ["k"], ["k"]);
}
