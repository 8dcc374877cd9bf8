import type { Bytes } from "../base/bytes.js";
import type { Engine } from "./engine.js";
import type { Reply } from "./reply.js";
import type { Session } from "./session.js";

/** A whole command: its name, then its arguments. Each string owns its memory, so it may be stored. */
export type Args = readonly Bytes[];

export type Handler = (session: Session, args: Args) => Reply;

export type Group =
  | "string"
  | "bitmap"
  | "hyperloglog"
  | "hash"
  | "list"
  | "set"
  | "sorted-set"
  | "geo"
  | "stream"
  | "json"
  | "array"
  | "vector"
  | "search"
  | "generic"
  | "transactions"
  | "pubsub"
  | "scripting"
  | "connection"
  | "server";

export type Flag =
  /** May change data. If it does, it is logged as it was sent, unless it calls `session.logAs`. */
  | "write"
  /** Is no write in Redis's sense, yet is logged, through `session.logAs`. A failing disk refuses it too. */
  | "logged"
  /** Runs on the private keyspace, for a session that an HTTP API has put there. To other clients it is unknown. */
  | "internal"
  /** Reads keys and changes none. */
  | "readonly"
  /** May use more memory, so it is refused above the limit. */
  | "denyoom"
  /** Takes constant or logarithmic time. */
  | "fast"
  /** Is as quick, but Redis does not call it fast. Like those, it is not worth timing for SLOWLOG. */
  | "brief"
  | "admin"
  /** In the ACL category of that name, as every admin command is. */
  | "dangerous"
  | "pubsub"
  | "blocking"
  | "noscript"
  /** Is no write command, yet may have effects: scripts, PUBLISH. */
  | "may_replicate"
  /** Runs before the client has logged in, whatever its permissions. */
  | "no_auth"
  | "no_multi"
  /** Runs at once inside MULTI. */
  | "unqueued"
  /** Runs while a RESP2 client is subscribed. */
  | "while_subscribed"
  /** Belongs to a connection, so REST refuses it. */
  | "no_rest"
  /** Has an effect outside the data that a rollback could not undo. Admin commands count as such too. */
  | "irreversible";

/** The permission that a key needs: "read" if the reply or another key reveals its content. */
export type KeyAccess = "read" | "write" | "readwrite" | "none";

export type KeySpec =
  /** From `first` to `last`, which counts from the end when negative. */
  | {
      readonly access: KeyAccess;
      readonly first: number;
      readonly last: number;
      readonly step: number;
      /** Whether these arguments make a "write" key "readwrite", as GET does for SET. */
      readonly alsoReads?: (args: Args) => boolean;
    }
  /** Wherever `find` says. It sees arguments that have passed only the arity check, and must not throw. */
  | { readonly access: KeyAccess; readonly find: (args: Args) => number[] };

/** A command as its family declares it. */
export interface CommandSpec {
  /** In lower case; a subcommand is `parent|child`. */
  readonly name: string;
  /** The number of arguments, name included; negative for "at least". */
  readonly arity: number;
  readonly flags: readonly Flag[];
  readonly keys?: readonly KeySpec[];
  /** What follows the name, as in `key value [NX | XX] [EX seconds] member [member ...]`. Feeds hints and docs. */
  readonly syntax: string;
  readonly summary: string;
  readonly run: Handler;
  /** For a blocking command that blocks only with some option. */
  readonly blocksWhen?: (args: Args) => boolean;
  /** For a command that logs in: the user and password, if these arguments hold them. */
  readonly credentials?: (args: Args) => readonly [Bytes, Bytes] | undefined;
  /** The arguments that MONITOR and SLOWLOG may show, for a command that carries secrets. */
  readonly redact?: (args: Args) => Args;
  /** Whether only its caller may see its reply. An admin command need not say so. */
  readonly hasSecretReply?: boolean;
}

export interface Family {
  readonly group: Group;
  readonly commands: readonly CommandSpec[];
  /** Rebuilds what the family derives from the data, once that has been loaded from a log or a snapshot. */
  readonly onLoad?: (engine: Engine) => void;
}

export function keyAt(position: number, access: KeyAccess): KeySpec {
  return { access, first: position, last: position, step: 1 };
}

export function keyRange(first: number, last: number, access: KeyAccess, step = 1): KeySpec {
  return { access, first, last, step };
}

/** Keys that follow their own count, as in `numkeys key [key ...]`. */
export function countedKeys(countPosition: number, access: KeyAccess): KeySpec {
  const find = (args: Args): number[] => {
    const count = Number(args[countPosition]);
    if (!Number.isInteger(count) || count < 0 || count >= args.length - countPosition) return [];
    return Array.from({ length: count }, (_, index) => countPosition + 1 + index);
  };
  return { access, find };
}

/** For the many commands whose one key is their first argument. */
export const NAMES_KEY = [keyAt(1, "none")];
export const READS_KEY = [keyAt(1, "read")];
export const WRITES_KEY = [keyAt(1, "write")];
export const READS_AND_WRITES_KEY = [keyAt(1, "readwrite")];

export function keyPositions(spec: KeySpec, args: Args): number[] {
  if ("find" in spec) return spec.find(args);
  const positions: number[] = [];
  const last = Math.min(spec.last < 0 ? args.length + spec.last : spec.last, args.length - 1);
  for (let position = spec.first; position <= last; position += spec.step) positions.push(position);
  return positions;
}

/** A command in the table. All have one shape, and the flags that dispatch asks for are fields. */
export class Command {
  readonly name: string;
  readonly arity: number;
  readonly run: Handler;
  readonly keys: readonly KeySpec[];
  readonly writes: boolean;
  readonly needsDisk: boolean;
  readonly isInternal: boolean;
  readonly grows: boolean;
  readonly isFast: boolean;
  readonly isBrief: boolean;

  /** Whether REST may refuse it; `isRefusedOverRest` knows. */
  private readonly needsConnection: boolean;

  constructor(
    /** Its place in the table, for counters. */
    readonly id: number,
    readonly group: Group,
    readonly spec: CommandSpec,
  ) {
    this.name = spec.name;
    this.arity = spec.arity;
    this.run = spec.run;
    this.keys = spec.keys ?? [];
    this.writes = this.has("write");
    this.needsDisk = this.writes || this.has("logged");
    this.isInternal = this.has("internal");
    this.grows = this.has("denyoom");
    this.isFast = this.has("fast");
    this.isBrief = this.isFast || this.has("brief");
    this.needsConnection = this.has("no_rest") || this.has("blocking");
  }

  /** Whether running it may change data, as a script may without being a write itself. */
  get mayWrite(): boolean {
    return this.writes || this.has("may_replicate");
  }

  get isIrreversible(): boolean {
    return this.has("admin") || this.has("irreversible");
  }

  has(flag: Flag): boolean {
    return this.spec.flags.includes(flag);
  }

  accepts(argumentCount: number): boolean {
    return this.arity > 0 ? argumentCount === this.arity : argumentCount >= -this.arity;
  }

  keysIn(args: Args): Bytes[] {
    return this.keys.flatMap((spec) => keyPositions(spec, args).map((position) => args[position]));
  }

  isRefusedOverRest(args: Args): boolean {
    return this.needsConnection && (this.spec.blocksWhen?.(args) ?? true);
  }

  /** The arguments without their secrets. */
  shown(args: Args): Args {
    return this.spec.redact?.(args) ?? args;
  }
}
