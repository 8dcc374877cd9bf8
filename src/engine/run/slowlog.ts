import { abbreviate } from "../../base/byte-text.js";
import { asBytes, type Bytes, detach } from "../../base/bytes.js";
import type { Args } from "../command.js";
import type { Session } from "../session.js";

const MAX_ARGUMENTS = 32;
const MAX_ARGUMENT_BYTES = 128;

interface SlowCommand {
  readonly id: number;
  readonly time: number;
  readonly microseconds: number;
  readonly args: Args;
  readonly address: string;
  readonly clientName: Bytes;
}

export class Slowlog {
  /** Newest first. */
  entries: SlowCommand[] = [];
  private nextId = 0;

  add({ engine, address, name }: Session, args: Args, microseconds: number): void {
    const id = this.nextId++;
    this.entries.unshift({
      id,
      time: engine.now,
      microseconds,
      args: abridge(args),
      address,
      clientName: name,
    });
    this.entries.length = Math.min(this.entries.length, engine.settings.slowlogMaxEntries);
  }
}

function abridge(args: Args): Args {
  const keptCount = args.length > MAX_ARGUMENTS ? MAX_ARGUMENTS - 1 : args.length;
  const kept = args.slice(0, keptCount).map((argument) => detach(abbreviate(argument, MAX_ARGUMENT_BYTES)));
  if (keptCount < args.length) kept.push(asBytes(`... (${args.length - keptCount} more arguments)`));
  return kept;
}
