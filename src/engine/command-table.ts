import { asBytes, type Bytes } from "../base/bytes.js";
import { Dict } from "../values/tables/dict.js";
import { type Args, Command, type CommandSpec, type Family, type Group } from "./command.js";
import type { Engine } from "./engine.js";
import { unknownCommand, unknownSubcommand, wrongArity } from "./errors.js";
import { type Reply, type ReplyError, Status } from "./reply.js";

/** A name in the table: a command, a parent of subcommands (CLIENT), or both (COMMAND). */
export interface TableEntry {
  readonly name: string;
  readonly group: Group;
  command: Command | undefined;
  /** By their own name, in lower case. */
  subcommands: Map<string, Command> | undefined;
}

/** No name is longer, so a huge first argument is never lower-cased or hashed. */
const MAX_NAME_LENGTH = 32;

/** Every command, declared once. Its commands never change, so all engines share one. */
export class CommandTable {
  readonly commands: Command[] = [];
  /** Without the internal commands. */
  readonly entries: TableEntry[] = [];

  private readonly byName = new Map<string, TableEntry>();

  /**
   * Names as clients have spelt them, in upper or in lower case. A `Dict` finds a new string sooner than a
   * `Map` does, but filling one with every name would show in the start-up time.
   */
  private readonly bySpelling = new Dict<TableEntry>();

  constructor(private readonly families: readonly Family[]) {
    for (const family of families) {
      for (const spec of family.commands) this.add(family.group, spec);
    }
    for (const entry of this.entries) {
      if (entry.subcommands !== undefined) this.add(entry.group, helpFor(entry.name, entry.subcommands));
    }
  }

  /** Call when an engine's data has been put in place without commands. */
  loaded(engine: Engine): void {
    for (const family of this.families) family.onLoad?.(engine);
  }

  entry(name: Bytes): TableEntry | undefined {
    if (name.length > MAX_NAME_LENGTH) return undefined;
    return this.bySpelling.get(name) ?? this.learnSpelling(name);
  }

  /** The command or subcommand that the arguments name. Its arity is not checked. */
  find(args: Args): Command | undefined {
    const entry = this.entry(args[0]);
    if (entry?.subcommands === undefined || args.length === 1) return entry?.command;
    return args[1].length > MAX_NAME_LENGTH ? undefined : entry.subcommands.get(args[1].toLowerCase());
  }

  /** Why `find` found nothing, in Redis's words. */
  notFound(args: Args): ReplyError {
    const entry = this.entry(args[0]);
    if (entry === undefined) return unknownCommand(args);
    return args.length === 1 ? wrongArity(entry.name) : unknownSubcommand(entry.name, args[1]);
  }

  private learnSpelling(name: Bytes): TableEntry | undefined {
    const entry = this.byName.get(name.toLowerCase());
    const spelling = [entry?.name, entry?.name.toUpperCase()].find((usual) => usual === name);
    if (entry !== undefined && spelling !== undefined) this.bySpelling.set(asBytes(spelling), entry);
    return entry;
  }

  private add(group: Group, spec: CommandSpec): void {
    const command = new Command(this.commands.length, group, spec);
    this.commands.push(command);
    const bar = spec.name.indexOf("|");
    const name = bar < 0 ? spec.name : spec.name.slice(0, bar);
    const subcommand = bar < 0 ? undefined : spec.name.slice(bar + 1);
    let entry = this.byName.get(name);
    if (entry === undefined) {
      entry = { name, group, command: undefined, subcommands: undefined };
      if (!command.isInternal) this.entries.push(entry);
      this.byName.set(name, entry);
    }
    if ((subcommand === undefined ? entry.command : entry.subcommands?.get(subcommand)) !== undefined) {
      throw new Error(`The command ${spec.name} is declared twice`);
    }
    if (subcommand === undefined) entry.command = command;
    else entry.subcommands = (entry.subcommands ?? new Map()).set(subcommand, command);
  }
}

function helpFor(parent: string, subcommands: ReadonlyMap<string, Command>): CommandSpec {
  const run = (): Reply => {
    const lines = [`${parent.toUpperCase()} <subcommand> [<argument> ...], one of:`];
    for (const [name, { spec }] of subcommands) {
      lines.push(`${name.toUpperCase()} ${spec.syntax}`.trim(), `    ${spec.summary}`);
    }
    return lines.map((line) => new Status(asBytes(line)));
  };
  return { name: `${parent}|help`, arity: 2, flags: [], syntax: "", summary: "Prints this help.", run };
}
