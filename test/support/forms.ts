/** Turns packed collections into their large form, which they would take only by growing. */
import type { Engine } from "../../src/engine/engine.js";

export function unpackAll(engine: Engine) {
  for (const { table } of engine.keyspaces) {
    for (let slot = 0; slot < table.size; slot++) {
      const value = table.valueAt(slot);
      if (value.encoding !== "listpack") continue;
      value.unpack();
      table.recount(table.keyAt(slot), value);
    }
  }
}
