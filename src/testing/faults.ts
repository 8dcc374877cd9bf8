import { Random } from "../base/random.js";
import type { Args, Command } from "../engine/command.js";
import type { Engine } from "../engine/engine.js";
import type { ReplyError } from "../engine/reply.js";
import type { Disruption, FaultHook } from "../engine/run/faults.js";
import type { Session } from "../engine/session.js";
import type { Fault } from "../library/api.js";
import { FaultRule } from "./fault-rule.js";

/** Every command is held against every fault. */
const MAX_FAULTS = 1000;

/** A database's faults. It is hooked into the engine only while there are any. */
export class FaultInjector implements FaultHook {
  private readonly rules = new Map<number, FaultRule>();
  private lastId = 0;

  /** Apart from the engine's, so that adding a fault does not change what SPOP picks. */
  private random: Random;

  constructor(
    private readonly engine: Engine,
    private readonly seed = 0,
  ) {
    this.random = new Random(seed);
  }

  get waiting(): number {
    return this.engine.gate.delayedCount;
  }

  list(): (Fault & { id: number })[] {
    return Array.from(this.rules, ([id, { fault }]) => ({ id, ...fault }));
  }

  /** Returns the ID that removes it. */
  add(fault: Fault): number {
    if (this.rules.size >= MAX_FAULTS) throw new RangeError(`A database holds at most ${MAX_FAULTS} faults`);
    const rule = new FaultRule(this.engine, fault);
    this.rules.set(++this.lastId, rule);
    this.engine.faults = this;
    return this.lastId;
  }

  remove(id: number): boolean {
    const existed = this.rules.delete(id);
    if (this.rules.size === 0) this.engine.faults = undefined;
    return existed;
  }

  /** Delayed requests go on at once. */
  clear(): void {
    for (const id of this.rules.keys()) this.remove(id);
    this.random = new Random(this.seed);
    this.engine.gate.endDelays();
  }

  refusal(command: Command, args: Args): ReplyError | undefined {
    for (const [id, rule] of this.rules) {
      const error = rule.matches(command, args) ? rule.error() : undefined;
      if (error !== undefined && this.strikes(id, rule)) return error;
    }
    return undefined;
  }

  /** Delays add up. Of the faults that end a request, the oldest that strikes is the only one used. */
  disruption({ origin, isAuthenticated }: Session, commands: readonly Args[]): Disruption {
    let delayMs = 0;
    let ending: Fault | undefined;
    for (const [id, rule] of this.rules) {
      const { delay, status, drop } = rule.fault;
      const canEnd = status === undefined ? drop !== undefined && origin !== "embedded" : origin === "rest";
      const applies = isAuthenticated && (delay !== undefined || (canEnd && ending === undefined));
      if (!applies || !commands.some((args) => this.matches(rule, args)) || !this.strikes(id, rule)) continue;
      if (delay === undefined) ending = rule.fault;
      else delayMs += delay;
    }
    return { delayMs, ending: ending?.drop === undefined ? ending?.status : `drop ${ending.drop}` };
  }

  private matches(rule: FaultRule, args: Args): boolean {
    const command = this.engine.commands.find(args);
    return command?.accepts(args.length) === true && rule.matches(command, args);
  }

  private strikes(id: number, rule: FaultRule): boolean {
    const struck = rule.strikes(this.random);
    if (rule.isSpent) this.remove(id);
    return struck;
  }
}
