import { asBytes, type Bytes } from "../base/bytes.js";
import { matchesGlob } from "../base/glob.js";
import type { SubscriptionKind } from "../engine/clients/pubsub.js";
import { type Args, type Command, type KeySpec, keyPositions } from "../engine/command.js";
import type { KeySpan } from "../engine/session.js";
import { BAD_SYNTAX, BadRule, type CommandRules, hasSeparator } from "./command-rules.js";
import { commandDenial, type Denial } from "./denial.js";

const READ = 1;
const WRITE = 2;
const NEEDED = { none: 0, read: READ, write: WRITE, readwrite: READ | WRITE };

const EVERYTHING = asBytes("*");

/** `~pattern`, or `%R~pattern` and its like. */
const KEY_RULE = /^(?:~|%([rw]+)(?:~|$))/i;

/** A pattern whose last star is surely one. If it matches a text, it matches all that begin with that. */
const OPEN_ENDED = /^[^[]*(?<!\\)\*$/;

const ALIASES = new Map([
  ["allkeys", "~*"],
  ["allchannels", "&*"],
  ["allcommands", "+@all"],
  ["nocommands", "-@all"],
]);

/** The commands that name channels, and how. Leaving a channel needs no permission. */
const CHANNEL_ARGUMENTS = new Map<string, { kind: SubscriptionKind; count: number }>([
  ["publish", { kind: "channel", count: 1 }],
  ["spublish", { kind: "shard", count: 1 }],
  ["subscribe", { kind: "channel", count: Number.POSITIVE_INFINITY }],
  ["ssubscribe", { kind: "shard", count: Number.POSITIVE_INFINITY }],
  ["psubscribe", { kind: "pattern", count: Number.POSITIVE_INFINITY }],
]);

/** One set of commands, keys and channels. A command runs if a single selector allows all of it. */
export class Selector {
  /** By pattern, what may be done to the keys that match. */
  private keys = new Map<Bytes, number>();
  private channels = new Set<Bytes>();

  constructor(readonly commands: CommandRules) {}

  get readsEveryKey(): boolean {
    return ((this.keys.get(EVERYTHING) ?? 0) & READ) !== 0;
  }

  get keyRules(): string[] {
    const prefixes = ["", "%R", "%W", ""];
    return Array.from(this.keys, ([pattern, access]) => `${prefixes[access]}~${pattern}`);
  }

  get channelRules(): string[] {
    return Array.from(this.channels, (pattern) => `&${pattern}`);
  }

  /** The rules that make this selector out of a new one. */
  get description(): string[] {
    const reset = this.channels.has(EVERYTHING) ? [] : ["resetchannels"];
    return [...this.keyRules, ...reset, ...this.channelRules, ...this.commands.description];
  }

  apply(given: string): void {
    const word = given.toLowerCase();
    const rule = ALIASES.get(word) ?? given;
    const keyRule = KEY_RULE.exec(rule);
    if (word === "resetkeys") this.keys.clear();
    else if (word === "resetchannels") this.channels.clear();
    else if (keyRule !== null) this.addKeys(asBytes(rule.slice(keyRule[0].length)), keyRule[1]);
    else if (rule.startsWith("&")) this.addChannels(asBytes(rule.slice(1)));
    else if (rule.startsWith("+") || rule.startsWith("-")) this.commands.apply(rule);
    else throw BAD_SYNTAX;
  }

  denial(command: Command, args: Args): Denial | undefined {
    if (!this.commands.allows(command, args)) return commandDenial(command);
    return this.keyDenial(command, args) ?? this.channelDenial(command, args);
  }

  readDenial(reads: readonly KeySpan[]): Denial | undefined {
    const denied = reads.find(
      ({ key, isPrefix }) => !(isPrefix ? this.readsAllUnder(key) : this.allowsKey(key, READ)),
    );
    return (
      denied && {
        reason: "key",
        object: asBytes(denied.key + (denied.isPrefix ? "*" : "")),
        position: Number.MAX_SAFE_INTEGER,
      }
    );
  }

  allowsKey(key: Bytes, needed = NEEDED.none): boolean {
    for (const [pattern, access] of this.keys) {
      if ((access & needed) === needed && matchesGlob(pattern, key)) return true;
    }
    return false;
  }

  /** A pattern could match more than the rule does, so it must be the rule's own, letter for letter. */
  allowsChannel(kind: SubscriptionKind, name: Bytes): boolean {
    if (this.channels.has(EVERYTHING)) return true;
    if (kind === "pattern") return this.channels.has(name);
    for (const pattern of this.channels) if (matchesGlob(pattern, name)) return true;
    return false;
  }

  clone(): Selector {
    const copy = new Selector(this.commands.clone());
    copy.keys = new Map(this.keys);
    copy.channels = new Set(this.channels);
    return copy;
  }

  private readsAllUnder(prefix: Bytes): boolean {
    return [...this.keys].some(
      ([pattern, access]) =>
        (access & READ) !== 0 && OPEN_ENDED.test(pattern) && matchesGlob(pattern, prefix),
    );
  }

  private get hasAllKeys(): boolean {
    return this.keys.get(EVERYTHING) === NEEDED.readwrite;
  }

  private addKeys(pattern: Bytes, letters: string | undefined): void {
    if (this.hasAllKeys && (pattern !== EVERYTHING || letters !== undefined))
      throw afterEverything("keys", "patterns");
    if (hasSeparator(pattern)) throw BAD_SYNTAX;
    const added =
      letters === undefined
        ? NEEDED.readwrite
        : (/r/i.test(letters) ? READ : 0) | (/w/i.test(letters) ? WRITE : 0);
    const access = (this.keys.get(pattern) ?? 0) | added;
    // The description must apply again when it is loaded, and no pattern may follow `~*`.
    if (pattern === EVERYTHING && access === NEEDED.readwrite) this.keys.clear();
    this.keys.set(pattern, access);
  }

  private addChannels(pattern: Bytes): void {
    if (pattern === EVERYTHING) this.channels.clear();
    else if (this.channels.has(EVERYTHING)) throw afterEverything("channels", "channels");
    if (hasSeparator(pattern)) throw BAD_SYNTAX;
    this.channels.add(pattern);
  }

  private keyDenial(command: Command, args: Args): Denial | undefined {
    if (this.hasAllKeys) return undefined;
    for (const spec of command.keys) {
      const needed = neededFor(spec, args);
      const position = keyPositions(spec, args).find((at) => !this.allowsKey(args[at], needed));
      if (position !== undefined) return { reason: "key", object: args[position], position };
    }
    return undefined;
  }

  private channelDenial(command: Command, args: Args): Denial | undefined {
    const named = CHANNEL_ARGUMENTS.get(command.name);
    if (named === undefined) return undefined;
    const position = args.findIndex(
      (name, at) => at > 0 && at <= named.count && !this.allowsChannel(named.kind, name),
    );
    return position < 0 ? undefined : { reason: "channel", object: args[position], position };
  }
}

function neededFor(spec: KeySpec, args: Args): number {
  return NEEDED[spec.access] | ("alsoReads" in spec && spec.alsoReads?.(args) ? READ : 0);
}

function afterEverything(what: string, list: string): BadRule {
  return new BadRule(
    `Adding a pattern after the * pattern (or the 'all${what}' flag) is not valid and does not have any effect. Try 'reset${what}' to start with an empty list of ${list}`,
  );
}
