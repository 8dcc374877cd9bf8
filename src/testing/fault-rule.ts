import { type Bytes, fromText } from "../base/bytes.js";
import { matchesGlob } from "../base/glob.js";
import type { Random } from "../base/random.js";
import type { Args, Command } from "../engine/command.js";
import type { Engine } from "../engine/engine.js";
import { ReplyError } from "../engine/reply.js";
import type { Fault } from "../library/api.js";
import { checkFault, OptionError } from "../server/options.js";
import { CommandCounter, isBillable } from "./counts.js";

const QUOTA_HELP = "https://upstash.com/docs/redis/troubleshooting/max_requests_limit";

/** One fault: which commands it hits, and how many more times. */
export class FaultRule {
  readonly fault: Fault;
  private readonly commands: ReadonlySet<Command> | undefined;
  private readonly pattern: Bytes | undefined;
  private readonly usage: CommandCounter;
  private hitsLeft: number;

  constructor(engine: Engine, fault: Fault) {
    checkFault(fault);
    const { command, key, times = Number.POSITIVE_INFINITY } = fault;
    this.fault = { ...fault };
    this.commands =
      command === undefined ? undefined : new Set([command].flat().flatMap((name) => named(engine, name)));
    this.pattern = key === undefined ? undefined : fromText(key);
    this.usage = new CommandCounter(engine);
    this.hitsLeft = times;
  }

  get isSpent(): boolean {
    return this.hitsLeft === 0;
  }

  matches(command: Command, args: Args): boolean {
    if (!(this.commands?.has(command) ?? isBillable(command))) return false;
    const { pattern } = this;
    return pattern === undefined || command.keysIn(args).some((key) => matchesGlob(pattern, key));
  }

  /** What a matching command would be refused with now. */
  error(): ReplyError | undefined {
    const { error, quota } = this.fault;
    if (error !== undefined) return new ReplyError(fromText(error));
    if (quota === undefined) return undefined;
    const used = this.usage.total();
    if (used < quota) return undefined;
    return new ReplyError(
      `ERR max requests limit exceeded. Limit: ${quota}, Usage: ${used}. See ${QUOTA_HELP} for details`,
    );
  }

  /** Decides whether a match is hit, and counts it if so. */
  strikes(random: Random): boolean {
    const { probability } = this.fault;
    if (probability !== undefined && random.fraction() >= probability) return false;
    this.hitsLeft--;
    return true;
  }
}

/** A parent, such as XGROUP, stands for all its subcommands. */
function named(engine: Engine, name: string): Command[] {
  const wanted = name.toLowerCase().replace(" ", "|");
  const found = engine.commands.commands.filter(
    (command) => command.name === wanted || command.name.startsWith(`${wanted}|`),
  );
  if (found.length > 0) return found;
  throw new OptionError("command", `a command's name, which ${JSON.stringify(name)} is not`);
}
