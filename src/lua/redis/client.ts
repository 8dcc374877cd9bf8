import { asBytes, type Bytes, detach } from "../../base/bytes.js";
import { type Args, type Command, keyPositions } from "../../engine/command.js";
import type { Engine } from "../../engine/engine.js";
import { CANNOT_ROLL_BACK } from "../../engine/errors.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import { permissionRefusal } from "../../engine/run/admission.js";
import { call, reject } from "../../engine/run/dispatch.js";
import { Session } from "../../engine/session.js";
import type { Machine } from "../runtime/machine.js";
import { formatNumber } from "../runtime/numbers.js";
import type { Value } from "../runtime/values.js";
import type { ScriptFlag } from "./header.js";

const NO_ARGUMENTS = new ReplyError("ERR Please specify at least one argument for this redis lib call");
const BAD_ARGUMENT = new ReplyError("ERR Lua redis lib command arguments must be strings or integers");
const UNKNOWN_COMMAND = new ReplyError("ERR Unknown Redis command called from script");
const WRONG_ARITY = new ReplyError("ERR Wrong number of args calling Redis command from script");
const NOT_FROM_SCRIPT = new ReplyError("ERR This Redis command is not allowed from script");
const READ_ONLY = new ReplyError("ERR Write commands are not allowed from read-only scripts.");

/** Enough digits for any double to read back as itself. */
const ARGUMENT_PRECISION = 17;

/** What a command costs in loop passes: the clock is read after a few slow ones at most. */
const FAST_COMMAND_STEPS = 16;
const SLOW_COMMAND_STEPS = 128;

/** Up to this many keys, looking for an argument among them is cheaper than copying it. */
const MAX_KEYS_TO_SEARCH = 16;

/** How a script was called. */
export interface Invocation {
  readonly session: Session;
  readonly keys: Args;
  readonly args: Bytes[];
  /** Whether by one of the `_RO` commands. */
  readonly isReadOnly: boolean;
}

/** The client that runs a script's commands, with the rights of whoever called the script. */
export class ScriptClient {
  readonly session: Session;
  private keys: Args = [];
  private isReadOnly = false;
  private locksKeys = false;
  private hasWritten = false;
  /** Set if memory was short at the unit's start. A script that has begun to write is not stopped halfway. */
  private outOfMemory: ReplyError | undefined = undefined;

  constructor(
    private readonly engine: Engine,
    private readonly machine: Machine,
  ) {
    this.session = new Session(engine, "script");
  }

  /** Throws if the script may not start. Without `flags`, that shows only when it writes. */
  begin({ session: caller, keys, isReadOnly }: Invocation, flags: ReadonlySet<ScriptFlag> | undefined): void {
    const { session, engine } = this;
    session.user = caller.user;
    session.limits = caller.limits;
    session.keyspace = caller.keyspace;
    session.protocol = 2;
    this.keys = keys;
    this.isReadOnly = isReadOnly || flags?.has("no-writes") === true;
    this.locksKeys = flags?.has("allow-key-locking") === true;
    this.hasWritten = false;
    this.outOfMemory = this.isReadOnly || flags?.has("allow-oom") ? undefined : engine.unit.memoryVerdict();
    const refused = flags && !this.isReadOnly ? (engine.journal?.failure ?? this.outOfMemory) : undefined;
    if (refused) throw refused;
  }

  call(values: Value[]): Reply {
    const args = toArguments(values);
    if (args instanceof ReplyError) return reject(this.session, undefined, [], args);
    const command = this.engine.commands.find(args);
    if (command === undefined) return reject(this.session, undefined, args, UNKNOWN_COMMAND);
    const refused = this.refusal(command, args);
    if (refused !== undefined) return reject(this.session, command, args, refused);
    this.machine.budget.burn(args.length + (command.isFast ? FAST_COMMAND_STEPS : SLOW_COMMAND_STEPS));
    this.machine.ensureStackRoom();
    if (command.writes) {
      this.hasWritten = true;
      for (let index = 1; index < args.length; index++) args[index] = this.storable(args[index]);
    }
    return call(this.session, command, args);
  }

  /** Whether the caller's permissions allow a command. */
  permits(values: Value[]): boolean | ReplyError {
    const args = toArguments(values);
    if (args instanceof ReplyError) return args;
    const command = this.engine.commands.find(args);
    if (command === undefined) return new ReplyError("ERR Invalid command passed to redis.acl_check_cmd()");
    if (this.session.user === undefined) return true;
    return command.accepts(args.length) ? this.session.user.permits(command, args) : WRONG_ARITY;
  }

  private refusal(command: Command, args: Args): ReplyError | undefined {
    const engine = this.engine;
    if (!command.accepts(args.length)) return WRONG_ARITY;
    if (command.has("noscript")) return NOT_FROM_SCRIPT;
    const denied = permissionRefusal(this.session, command, args);
    if (denied !== undefined) return inScriptWording(denied);
    if (this.isReadOnly && command.mayWrite) return READ_ONLY;
    if (engine.unit.undo !== undefined && command.isIrreversible) return CANNOT_ROLL_BACK;
    const unlocked = this.locksKeys ? this.lockingRefusal(command, args) : undefined;
    if (unlocked !== undefined || !command.writes) return unlocked;
    if (engine.journal?.failure) return engine.journal.failure;
    if (!command.grows) return undefined;
    if (this.outOfMemory !== undefined && !this.hasWritten) return this.outOfMemory;
    // A cache has made its room before the script.
    const hasBegun =
      this.hasWritten || engine.unit.hasWritten || engine.settings.evictionPolicy !== "noeviction";
    const isRefused = hasBegun ? engine.heapGuard.stopsUnit() : engine.heapGuard.isFull();
    return isRefused ? engine.heapGuard.refusal : undefined;
  }

  private lockingRefusal(command: Command, args: Args): ReplyError | undefined {
    const condition = "in Lua scripts when 'allow-key-locking' flag is set";
    if (command.name === "flushdb" || command.name === "flushall") {
      return new ReplyError(`ERR ${command.name.toUpperCase()} is not allowed ${condition}`);
    }
    for (const spec of command.keys) {
      for (const position of keyPositions(spec, args)) {
        if (!this.isDeclared(args[position])) {
          return new ReplyError(`ERR Dynamic keys are not allowed ${condition}. Key was: ${args[position]}`);
        }
      }
    }
    return undefined;
  }

  private isDeclared(key: Bytes): boolean {
    this.machine.budget.burn(this.keys.length >>> 3);
    if (this.keys.includes(key)) return true;
    const tag = hashTag(key);
    return tag !== undefined && this.keys.some((declared) => hashTag(declared) === tag);
  }

  /** A script's string may be a slice of a much larger one. The keys it was given own their memory. */
  private storable(argument: Bytes): Bytes {
    this.machine.budget.scan(argument.length);
    const declared = this.keys.length <= MAX_KEYS_TO_SEARCH ? this.keys.indexOf(argument) : -1;
    return declared < 0 ? detach(argument) : this.keys[declared];
  }
}

/** Converts in place: the list is the call's own. */
function toArguments(values: Value[]): Bytes[] | ReplyError {
  if (values.length === 0) return NO_ARGUMENTS;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (typeof value === "number") values[index] = asBytes(formatNumber(value, ARGUMENT_PRECISION));
    else if (typeof value !== "string") return BAD_ARGUMENT;
  }
  return values as Bytes[];
}

/** What is between a key's first `{` and the `}` after it, unless that is nothing. */
function hashTag(key: Bytes): string | undefined {
  const start = key.indexOf("{") + 1;
  const end = start === 0 ? -1 : key.indexOf("}", start);
  return end > start ? key.slice(start, end) : undefined;
}

function inScriptWording(error: ReplyError): ReplyError {
  const text = error.text;
  if (!text.startsWith("NOPERM")) return error;
  let denied = "run this command or subcommand";
  if (text.includes("one of the keys"))
    denied = "access at least one of the keys mentioned in the command arguments";
  if (text.includes("one of the channels")) denied = "publish to the channel mentioned in the command";
  return new ReplyError(`ERR The user executing the script can't ${denied}`);
}
