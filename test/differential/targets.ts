import { unpackAll } from "../support/forms.js";
import { inMemory, type Logging, onDisk } from "./checked-engine.js";
import { engineTarget } from "./engine-target.js";
import { respTarget } from "./resp-target.js";
import { restTarget } from "./rest-target.js";

/** The few members that cases and sequences use would leave most collections packed. */
const neverPacked: Logging = (engine) => {
  engine.observers.push({ keyChanged: () => unpackAll(engine), tableReplaced() {} });
  return inMemory(engine);
};

/** Every way into Stashling. */
export const TARGETS = [engineTarget(2), respTarget(2, onDisk), respTarget(3, neverPacked), restTarget];

/** Whether the FAMILY variable, a list with commas, leaves a family in this run. */
export function isSelected(family: string) {
  return process.env.FAMILY?.split(",").includes(family) ?? true;
}
