import { asBytes } from "../../base/bytes.js";
import { type Args, type CommandSpec, type Family, keyAt } from "../../engine/command.js";
import type { Value } from "../../engine/data/key-table.js";
import type { Engine } from "../../engine/engine.js";
import { frequency, idleMs } from "../../engine/limits/usage.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { NO_SLOT } from "../../values/tables/dict.js";
import { parseInt64 } from "../shared/numbers.js";

/** The longest string that Redis calls `embstr`. */
const MAX_EMBEDDED_BYTES = 44;

const POLICY_NOTE =
  "Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust.";

type Property = (value: Value, usage: number, engine: Engine) => Reply;

function encoding(value: Value): Reply {
  if (typeof value !== "string") return asBytes(value.encoding);
  if (parseInt64(value) !== undefined) return asBytes("int");
  return asBytes(value.length > MAX_EMBEDDED_BYTES ? "raw" : "embstr");
}

const idleSeconds: Property = (_value, usage, { countsUses, now }) => {
  if (!countsUses) return Math.floor(idleMs(usage, now) / 1000);
  throw new ReplyError(`ERR An LFU maxmemory policy is selected, idle time not tracked. ${POLICY_NOTE}`);
};

const useCount: Property = (_value, usage, { countsUses, now }) => {
  if (countsUses) return frequency(usage, now);
  throw new ReplyError(
    `ERR An LFU maxmemory policy is not selected, access frequency not tracked. ${POLICY_NOTE}`,
  );
};

function subcommand(name: string, summary: string, property: Property): CommandSpec {
  const run = ({ keyspace, engine }: Session, args: Args): Reply => {
    const { table } = keyspace;
    const slot = keyspace.inspect(args[2]);
    return slot === NO_SLOT ? null : property(table.valueAt(slot), table.usage.get(slot), engine);
  };
  const keys = [keyAt(2, "none")];
  return { name: `object|${name}`, arity: 3, flags: ["readonly"], keys, syntax: "key", summary, run };
}

export const object: Family = {
  group: "generic",
  commands: [
    subcommand("encoding", "Names the form in which a value is held.", encoding),
    subcommand("idletime", "Tells how many seconds ago a key was last used.", idleSeconds),
    subcommand("freq", "Tells how often a key is used, on a logarithmic scale.", useCount),
    subcommand("refcount", "Gives 1 for a key that exists.", () => 1),
  ],
};
