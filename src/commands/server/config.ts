import { redactFrom } from "../../access/passwords.js";
import { asBytes, type Bytes } from "../../base/bytes.js";
import { matchesGlob } from "../../base/glob.js";
import type { Args, Family } from "../../engine/command.js";
import type { Engine } from "../../engine/engine.js";
import { quoted, SYNTAX_ERROR } from "../../engine/errors.js";
import { makeRoom } from "../../engine/limits/eviction.js";
import { MapReply, OK, type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { Stats } from "../../engine/stats.js";
import { BadValue, type Parameter } from "./parameter.js";
import { PARAMETERS } from "./parameters.js";

const ONLY_PARAMETER_ON_UPSTASH = "notify-keyspace-events";

/** Redis's secret settings. They are refused here, but a tool made for Redis may still send them. */
const SECRET_PARAMETER = /^(requirepass|masterauth|tls-(client-)?key-file-pass)$/i;

function hidePasswords(args: Args): Args {
  const position = args.findIndex((argument) => SECRET_PARAMETER.test(argument));
  return position < 0 ? args : redactFrom(position + 1)(args);
}

function isOffered({ limits }: Engine, name: string): boolean {
  return !limits.strict || name === ONLY_PARAMETER_ON_UPSTASH;
}

function get({ engine }: Session, args: Args): Reply {
  const patterns = args.slice(2).map((pattern) => asBytes(pattern.toLowerCase()));
  const items: Reply[] = [];
  for (const [name, parameter] of PARAMETERS) {
    if (isOffered(engine, name) && patterns.some((pattern) => matchesGlob(pattern, asBytes(name)))) {
      items.push(asBytes(name), asBytes(parameter.get(engine)));
    }
  }
  return new MapReply(items);
}

function setFailed(name: Bytes, reason: string): ReplyError {
  return new ReplyError(`ERR CONFIG SET failed (possibly related to argument ${quoted(name)}) - ${reason}`);
}

/** Sets all of the parameters or none. */
function set({ engine }: Session, args: Args): Reply {
  if (args.length % 2 !== 0) throw SYNTAX_ERROR;
  const changes = new Map<Parameter, { name: Bytes; value: Bytes; old: Bytes }>();
  for (let position = 2; position < args.length; position += 2) {
    const name = args[position];
    const parameter = PARAMETERS.get(name.toLowerCase());
    if (parameter === undefined || !isOffered(engine, name.toLowerCase())) {
      throw new ReplyError(`ERR Unknown option or number of arguments for CONFIG SET - ${quoted(name)}`);
    }
    if (changes.has(parameter)) throw setFailed(name, "duplicate parameter");
    changes.set(parameter, { name, value: args[position + 1], old: asBytes(parameter.get(engine)) });
  }
  for (const [parameter, { name, value }] of changes) {
    try {
      parameter.set(engine, value);
    } catch (thrown) {
      if (!(thrown instanceof BadValue)) throw thrown;
      for (const [changed, { old }] of changes) changed.set(engine, old);
      throw setFailed(name, thrown.message);
    }
  }
  makeRoom(engine);
  return OK;
}

export const config: Family = {
  group: "server",
  commands: [
    {
      name: "config|get",
      arity: -3,
      flags: ["admin", "noscript"],
      syntax: "pattern [pattern ...]",
      summary: "Reads the settings whose names match.",
      run: get,
    },
    {
      name: "config|set",
      arity: -4,
      flags: ["admin", "noscript"],
      syntax: "parameter value [parameter value ...]",
      summary: "Changes settings until the server stops.",
      redact: hidePasswords,
      run: set,
    },
    {
      name: "config|resetstat",
      arity: 2,
      flags: ["admin", "noscript"],
      syntax: "",
      summary: "Sets INFO's counters to zero.",
      run({ engine }) {
        engine.stats = new Stats(engine.commands.commands.length);
        return OK;
      },
    },
  ],
};
