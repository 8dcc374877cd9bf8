/** What the server tells the console's page. In a string that came from a client, each character is a byte. */

export interface FeedCommand {
  readonly name: string;
  readonly args: string[];
  /** How many arguments are left out. */
  readonly moreArgs: number;
  readonly keys: string[];
  readonly reply: string;
  readonly isError: boolean;
  /** Absent unless it ran just now. */
  readonly microseconds?: number;
  readonly note?: "refused" | "after waiting";
  /** What it ran, as a script or EXEC does, and how many more commands are left out. */
  readonly inner: FeedCommand[];
  omitted: number;
}

export type FeedMessage =
  | { readonly kind: "ready" }
  | {
      readonly kind: "command";
      /** The same for the commands of one pipeline or transaction. */
      readonly request: number;
      readonly time: number;
      readonly client: string;
      readonly keyspace: number;
      readonly isAtomic: boolean;
      readonly command: FeedCommand;
    }
  | { readonly kind: "rollback"; readonly request: number }
  /** Commands are being left out, since more than `limit` came in a second. */
  | { readonly kind: "gap"; readonly limit: number };

export interface CommandCost {
  readonly name: string;
  calls: number;
  readonly isBillable: boolean;
  /** What strict mode would have said to one of the calls. */
  refusal: string | undefined;
}

export interface Cost {
  readonly commands: CommandCost[];
  /** Absent before a reset. */
  readonly metered?: {
    readonly ms: number;
    readonly keyless: number;
    /** By how many colons a prefix may have, from one. */
    readonly depths: { readonly prefixes: [prefix: string, calls: number][]; readonly others: number }[];
  };
}

/** A key, which has a type, or a folder: the keys whose names begin with its own. */
export interface Branch {
  readonly name: string;
  readonly type?: string;
  keys: number;
  bytes: number;
}

/** The totals include what the branches leave out. */
export interface TreeLevel {
  readonly keys: number;
  readonly bytes: number;
  readonly branches: Branch[];
}
