import { foldCase } from "../base/byte-text.js";
import { asBytes } from "../base/bytes.js";
import type { Args, Command } from "../engine/command.js";
import type { CommandTable } from "../engine/command-table.js";
import { unsupported } from "../engine/run/unsupported.js";
import { commandsIn } from "./categories.js";

/** Thrown for a rule that cannot be applied. */
export class BadRule {
  constructor(readonly reason: string) {}
}

export const BAD_SYNTAX = new BadRule("Syntax error");
const UNKNOWN_NAME = new BadRule("Unknown command or category name in ACL");

/** Patterns and names are listed with spaces between them. */
export function hasSeparator(text: string): boolean {
  return /[ \t-\r]/.test(text) || text.includes("\0");
}

/**
 * The commands that `+` and `-` rules allow. The rules are kept as given, less those that a later one
 * overrides, so that a stored category also covers the commands that a later version adds to it.
 */
export class CommandRules {
  private rules = ["-@all"];
  private allowed = new Set<Command>();
  /** For a command that is not allowed as a whole, the first arguments that it is allowed with. */
  private firstArguments = new Map<Command, readonly string[]>();

  constructor(private readonly table: CommandTable) {}

  get description(): readonly string[] {
    return this.rules;
  }

  get allowsSorting(): boolean {
    return ["sort", "sort_ro"].some((name) =>
      this.commandsNamed(name)?.some((command) => this.allowed.has(command)),
    );
  }

  allows(command: Command, args: Args): boolean {
    if (this.allowed.has(command)) return true;
    return args.length > 1 && this.firstArguments.get(command)?.includes(foldCase(args[1])) === true;
  }

  /** Applies `+subject` or `-subject`. */
  apply(given: string): void {
    const rule = foldCase(given);
    const subject = rule.slice(1);
    const isGranted = rule.startsWith("+");
    const commands = this.commandsNamed(subject);
    if (commands === undefined) this.allowFirstArgument(subject, isGranted);
    for (const command of commands ?? []) {
      if (isGranted) this.allowed.add(command);
      else this.allowed.delete(command);
      this.firstArguments.delete(command);
    }
    const isOverridden = (old: string): boolean =>
      subject === "@all" || old.slice(1) === subject || old.startsWith(`${subject}|`, 1);
    this.rules = [...this.rules.filter((old) => !isOverridden(old)), rule];
  }

  clone(): CommandRules {
    const copy = new CommandRules(this.table);
    copy.rules = this.rules;
    copy.allowed = new Set(this.allowed);
    copy.firstArguments = new Map(this.firstArguments);
    return copy;
  }

  /** Undefined if the subject is no category, command or subcommand. */
  private commandsNamed(subject: string): readonly Command[] | undefined {
    if (subject === "@all") return this.table.commands;
    if (subject.startsWith("@")) return commandsIn(this.table, subject.slice(1));
    const words = subject.split("|").map(asBytes);
    const entry = this.table.entry(words[0]);
    if (words.length > 2 || hasSeparator(subject)) return undefined;
    if (words.length === 1 && entry !== undefined) {
      return [entry.command, ...(entry.subcommands?.values() ?? [])].filter(
        (command) => command !== undefined,
      );
    }
    const subcommand = entry?.subcommands?.get(words[1]);
    if (subcommand !== undefined) return [subcommand];
    // Rules written for Redis often name commands that are left out here, such as `-debug`.
    return unsupported(words) === undefined ? undefined : [];
  }

  /** For `+select|0`. It has no opposite. */
  private allowFirstArgument(subject: string, isGranted: boolean): void {
    const words = subject.split("|").map(asBytes);
    const entry = this.table.entry(words[0]);
    if (!isGranted || entry === undefined) throw UNKNOWN_NAME;
    if (words.length === 3 && entry.subcommands?.has(words[1])) {
      throw new BadRule("Allowing first-arg of a subcommand is not supported");
    }
    const { command, subcommands } = entry;
    if (words.length !== 2 || command === undefined || subcommands !== undefined) throw UNKNOWN_NAME;
    if (words[1] === "" || hasSeparator(words[1])) throw BAD_SYNTAX;
    this.firstArguments.set(command, [...(this.firstArguments.get(command) ?? []), words[1]]);
  }
}
