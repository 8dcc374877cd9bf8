/** The Redis modules whose commands are built in. Clients look for them before they send FT.* or JSON.*. */
import { asBytes } from "../../base/bytes.js";
import { type Reply, record } from "../../engine/reply.js";

export const MODULES = [
  { name: "search", version: 21005 },
  { name: "ReJSON", version: 20808 },
];

/** Strict mode refuses MODULE LIST, as Upstash does. */
export function moduleList(): Reply {
  return MODULES.map(({ name, version }) =>
    record({ name: asBytes(name), ver: version, path: asBytes(""), args: [] }),
  );
}
