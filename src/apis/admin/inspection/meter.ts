/** What an app would be billed for, by command and by key prefix. It runs from a reset until it is stopped. */
import { asBytes, type Bytes, detach } from "../../../base/bytes.js";
import { elapsedMs } from "../../../base/timers.js";
import type { CommandCost, Cost } from "../../../console/wire.js";
import { senderOf, type Tap } from "../../../engine/clients/tap.js";
import type { Args, Command } from "../../../engine/command.js";
import type { Engine } from "../../../engine/engine.js";
import { isOnUpstash, notAvailable, strictRefusal } from "../../../engine/limits/strict.js";
import type { Session } from "../../../engine/session.js";
import { isBillable } from "../../../testing/counts.js";
import { displayName } from "./feed.js";

/** Prefixes are counted up to a key's first colon, and its second and third. */
const DEPTHS = 3;
const MAX_PREFIXES = 1000;
const MAX_PREFIX_BYTES = 128;

function costOf(engine: Engine, command: Command, calls = 0): CommandCost {
  const name = displayName(command);
  const refusal = isOnUpstash(engine, command) ? undefined : notAvailable(name.split(" ").map(asBytes)).text;
  return { name, calls, isBillable: isBillable(command), refusal };
}

/** From the counters that INFO keeps, which know no keys and include the console's own commands. */
export function costSinceStart(engine: Engine): Cost {
  const counts = engine.stats.calls;
  const used = engine.commands.commands.filter(({ id, isInternal }) => counts[id] > 0 && !isInternal);
  return { commands: used.map((command) => costOf(engine, command, counts[command.id])) };
}

/** Upstash Vector has a bill of its own, and a console is no part of the app. */
function isOfApp(session: Session, { isInternal }: Command): boolean {
  return !isInternal && !senderOf(session).startsWith("console:");
}

class PrefixCounts {
  readonly counts = new Map<Bytes, number>();
  /** The commands whose prefix came when the map was full. */
  others = 0;

  add(prefix: Bytes): void {
    const count = this.counts.get(prefix);
    if (count !== undefined) this.counts.set(prefix, count + 1);
    else if (this.counts.size < MAX_PREFIXES) this.counts.set(detach(prefix), 1);
    else this.others++;
  }
}

export class Meter implements Tap {
  private readonly startedAt = elapsedMs();
  private readonly commands = new Map<Command, CommandCost>();
  private readonly prefixes = Array.from({ length: DEPTHS }, () => new PrefixCounts());
  private keyless = 0;

  constructor(private readonly engine: Engine) {}

  report(): Cost {
    return {
      commands: [...this.commands.values()],
      metered: {
        ms: elapsedMs() - this.startedAt,
        keyless: this.keyless,
        depths: this.prefixes.map(({ counts, others }) => ({ prefixes: [...counts], others })),
      },
    };
  }

  onCall(session: Session, command: Command, args: Args): undefined {
    if (!isOfApp(session, command)) return;
    const cost = this.entry(command);
    cost.calls++;
    cost.refusal ??= strictRefusal(session, command, args)?.text;
    if (cost.isBillable) this.addKey(command.keysIn(args)[0]);
  }

  /** It is not billed, but what strict mode has refused is marked like what it would refuse. */
  onRefusal(session: Session, command: Command | undefined, args: Args): void {
    if (command === undefined || !isOfApp(session, command) || !command.accepts(args.length)) return;
    const refusal = strictRefusal(session, command, args);
    if (refusal !== undefined) this.entry(command).refusal ??= refusal.text;
  }

  private entry(command: Command): CommandCost {
    const cost = this.commands.get(command) ?? costOf(this.engine, command);
    this.commands.set(command, cost);
    return cost;
  }

  /** A command is billed once, so it counts for its first key. A key without a colon is its own prefix. */
  private addKey(key: Bytes | undefined): void {
    if (key === undefined) {
      this.keyless++;
      return;
    }
    const start = key.slice(0, MAX_PREFIX_BYTES);
    let end = 0;
    for (const counts of this.prefixes) {
      end = start.indexOf(":", end) + 1 || end;
      counts.add(asBytes(end === 0 ? start : start.slice(0, end)));
    }
  }
}
