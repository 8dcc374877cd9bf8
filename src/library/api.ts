/** The public types. They name nothing from inside, so the inside stays free to change. */

/** Text is stored as UTF-8, a number as its decimal text, bytes as they are. */
export type Argument = string | number | bigint | Uint8Array;

/** A reply in RESP2's shapes. An integer is a bigint only beyond 2^53; an error inside an array is an `Error`. */
export type Result<Bulk = string> = Bulk | string | number | bigint | null | Error | Result<Bulk>[];

/**
 * The reply of a command, by its name in any case; `Result` where it depends on the arguments.
 * Two cases lie outside it: an integer beyond 2^53 is a bigint, and after MULTI every reply is "QUEUED".
 */
export type ResultOf<Name extends string, Bulk = string> = Name extends unknown
  ? Uppercase<Name> extends keyof Replies<Bulk>
    ? Replies<Bulk>[Uppercase<Name>]
    : Result<Bulk>
  : never;

type Replies<Bulk> = Record<
  | "APPEND"
  | "BITCOUNT"
  | "COPY"
  | "DBSIZE"
  | "DECR"
  | "DECRBY"
  | "DEL"
  | "EXISTS"
  | "EXPIRE"
  | "EXPIREAT"
  | "EXPIRETIME"
  | "GEOADD"
  | "GETBIT"
  | "HDEL"
  | "HEXISTS"
  | "HINCRBY"
  | "HLEN"
  | "HSET"
  | "HSETNX"
  | "INCR"
  | "INCRBY"
  | "LINSERT"
  | "LLEN"
  | "LPUSH"
  | "LREM"
  | "MSETNX"
  | "PERSIST"
  | "PEXPIRE"
  | "PEXPIREAT"
  | "PEXPIRETIME"
  | "PFADD"
  | "PFCOUNT"
  | "PTTL"
  | "PUBLISH"
  | "RENAMENX"
  | "RPUSH"
  | "SADD"
  | "SCARD"
  | "SETBIT"
  | "SETNX"
  | "SETRANGE"
  | "SISMEMBER"
  | "SMOVE"
  | "SREM"
  | "STRLEN"
  | "TOUCH"
  | "TTL"
  | "UNLINK"
  | "XACK"
  | "XDEL"
  | "XLEN"
  | "XTRIM"
  | "ZCARD"
  | "ZCOUNT"
  | "ZREM"
  | "ZREMRANGEBYRANK"
  | "ZREMRANGEBYSCORE",
  number
> &
  Record<
    "FLUSHALL" | "FLUSHDB" | "HMSET" | "LSET" | "LTRIM" | "MSET" | "PSETEX" | "RENAME" | "SELECT" | "SETEX",
    "OK"
  > &
  Record<"ECHO" | "GETRANGE" | "HINCRBYFLOAT" | "INCRBYFLOAT" | "INFO" | "ZINCRBY", Bulk> &
  Record<
    | "BLMOVE"
    | "GET"
    | "GETDEL"
    | "GETEX"
    | "GETSET"
    | "HGET"
    | "JSON.GET"
    | "LINDEX"
    | "LMOVE"
    | "RANDOMKEY"
    | "XADD"
    | "ZSCORE",
    Bulk | null
  > &
  Record<
    | "HGETALL"
    | "HKEYS"
    | "HVALS"
    | "KEYS"
    | "LRANGE"
    | "SDIFF"
    | "SINTER"
    | "SMEMBERS"
    | "SUNION"
    | "ZPOPMAX"
    | "ZPOPMIN"
    | "ZRANGE"
    | "ZRANGEBYSCORE"
    | "ZREVRANGE",
    Bulk[]
  > &
  Record<"HMGET" | "MGET" | "ZMSCORE", (Bulk | null)[]> &
  Record<"LPOP" | "RPOP" | "SPOP" | "SRANDMEMBER", Bulk | Bulk[] | null> &
  Record<"SCAN" | "HSCAN" | "SSCAN" | "ZSCAN", [cursor: Bulk, items: Bulk[]]> &
  Record<"BLPOP" | "BRPOP", [key: Bulk, item: Bulk] | null> &
  Record<"BZPOPMIN" | "BZPOPMAX", [key: Bulk, member: Bulk, score: Bulk] | null> &
  Record<"XRANGE" | "XREVRANGE", [id: Bulk, fields: Bulk[]][]> &
  Record<"SMISMEMBER" | "HEXPIRE" | "HPEXPIRE" | "HTTL" | "HPTTL" | "HPERSIST", number[]> & {
    SET: Bulk | "OK" | null;
    PING: Bulk | "PONG";
    TYPE: string;
    TIME: [seconds: Bulk, microseconds: Bulk];
  };

export type EvictionPolicy =
  "noeviction" | `${"allkeys" | "volatile"}-${"lru" | "lfu" | "random"}` | "volatile-ttl";

export interface DatabaseOptions {
  /** A manual clock stands still until `db.clock.advance`. Default: "real". */
  clock?: "real" | "manual";
  /** Makes every random pick repeatable. */
  seed?: number;
  /** Refuse what Upstash refuses. */
  strict?: boolean;
  /** Bytes, or a size such as "512mb". Default: no limit but Node's heap. */
  maxMemory?: number | string;
  /** What happens at `maxMemory`. Default: "noeviction", which refuses writes. */
  eviction?: EvictionPolicy;
}

/** Gives one vector for each text, in order. */
export type Embedder = (texts: string[], model: string) => ArrayLike<number>[] | Promise<ArrayLike<number>[]>;

export interface VectorOptions {
  /** Whether `env` and `intercept` also give the variables of `@upstash/vector`, for the index "default". */
  vector?: boolean;
  /** How vector indexes turn text into vectors: "words", an OpenAI-compatible endpoint's URL, or a function. */
  embed?: string | Embedder;
}

export interface StorageOptions {
  /** The data directory. It is made if it is missing. */
  dir: string;
  /** When the log is synced to the disk. Default: "everysec". */
  fsync?: "everysec" | "always" | "no";
}

export interface ServerOptions extends DatabaseOptions, VectorOptions, Partial<StorageOptions> {
  /** Default: "127.0.0.1". */
  host?: string;
  /** The REST port. Default: a free one. */
  port?: number;
  /** The RESP port. Default: a free one. */
  respPort?: number;
  /** False serves REST alone. */
  resp?: boolean;
  /** Keep nothing on disk, which is the default without `dir`. */
  memory?: boolean;
  /** Fills the database if it is empty: an RDB file, an `appendonlydir`, or commands (RESP, text or JSON Lines). */
  load?: string;
  token?: string;
  readonlyToken?: string;
  /** Ask RESP clients for a password on loopback too. */
  respAuth?: boolean;
  /** Offer the clock, snapshots, reset, faults and counts under `/_/`. */
  testControls?: boolean;
  /** More HTTP APIs to serve: "smallplate" under `/_/kv`, "lightkv" under `/_/lightkv`, or "smallplate,lightkv". */
  dialect?: string | readonly string[];
  /** A JSON file of users with hashed tokens, who name themselves in the `X-Redis-User` header. */
  users?: string;
  /** PEM files for HTTPS and `rediss://`. */
  tlsCert?: string;
  tlsKey?: string;
  /** The HTTP back end. Default: uWebSockets.js where it loads and is safe, else the built-in one. */
  http?: "uws" | "node";
}

export interface DatabaseClock {
  /** The database's time, in Unix milliseconds. */
  now(): number;
  /** Moves time forward. When it returns, what fell due has expired or timed out. */
  advance(milliseconds: number): void;
}

/** A database's keys, deadlines and functions at one instant. Only `restore` can read it. */
export interface DatabaseSnapshot {
  /** The database's time when it was taken. */
  readonly time: number;
}

/** Which commands to hit, and exactly one of `error`, `quota`, `delay`, `status` and `drop`. */
export interface Fault {
  /** Such as "GET" or "SCRIPT LOAD", in any case. Default: every command that `counts` counts. */
  command?: string | readonly string[];
  /** A pattern, as for KEYS, that one of the command's keys must match. */
  key?: string;
  /** How many hits it has. Default: no end. */
  times?: number;
  /** The chance that a match is hit, from 0 to 1. The draws are the same in every run. */
  probability?: number;

  /** Reply with this error instead of running the command. */
  error?: string;
  /** Let this many more commands run, then give Upstash's error for a used-up quota. */
  quota?: number;
  /** Hold the request for this many milliseconds of the database's clock, then run it. */
  delay?: number;
  /** Answer a REST request with this status, from 400 to 599, without running it. */
  status?: number;
  /** End the connection without a reply, before or after the request has run. */
  drop?: "before" | "after";
}

export interface Faults {
  /** Returns the function that removes it. */
  add(fault: Fault): () => void;
  /** Removes all faults, and lets delayed requests go on. */
  clear(): void;
  /** How many requests a delay is holding. */
  waiting(): number;
}

/** The commands that have run, those inside scripts included, apart from free ones such as PING. */
export interface CommandCounts {
  total(): number;
  /** As in `{ GET: 2, "SCRIPT LOAD": 1 }`. */
  byCommand(): Record<string, number>;
  reset(): void;
}

export type MessageListener = (message: string, channel: string) => void;

/** What `new Redis(...)` of `@upstash/redis` takes in place of a URL and token. */
export interface UpstashRequester {
  request<T = unknown>(request: { path?: string[]; body?: unknown }): Promise<{ result?: T; error?: string }>;
}

export interface Database extends AsyncDisposable {
  readonly clock: DatabaseClock;
  readonly faults: Faults;
  readonly counts: CommandCounts;

  /** Runs a command. An error reply throws. A blocking command does not wait, as inside MULTI. */
  call<Name extends string>(command: Name, ...args: Argument[]): ResultOf<Name>;
  /** The same, with bulk strings as bytes. */
  callBuffer<Name extends string>(command: Name, ...args: Argument[]): ResultOf<Name, Buffer>;
  /** Runs a command that may wait, such as BLPOP. */
  callAsync<Name extends string>(command: Name, ...args: Argument[]): Promise<ResultOf<Name>>;

  /** Listens to a channel. Returns the function that stops listening. */
  subscribe(channel: string, listener: MessageListener): () => void;
  /** Listens to the channels that match a pattern. */
  psubscribe(pattern: string, listener: MessageListener): () => void;

  /** For `new Redis(db.requester())`: the Upstash SDK without a socket. */
  requester(): UpstashRequester;
  /**
   * The REST API without a socket, with `/_/health` and `/_/metrics`. It needs no token; give `stashling` to a
   * client that insists on one.
   */
  fetch(input: Request | URL | string, init?: RequestInit): Promise<Response>;
  /**
   * Points `Redis.fromEnv()` at this database, by setting its variables and wrapping the global `fetch`.
   * Other URLs still go to the network. Returns the function that undoes it, as `close` does too.
   */
  intercept(): () => void;

  snapshot(): DatabaseSnapshot;
  /** Replaces all keys and functions with a snapshot's, and takes back any `advance` since it was taken. */
  restore(snapshot: DatabaseSnapshot): void;
  /** Removes all keys and functions. */
  reset(): void;

  /** Flushes the log, and frees every timer and file. */
  close(): Promise<void>;
}

/** A database on a server, and how clients reach it. */
export interface ServedDatabase {
  /** The REST URL. */
  readonly url: string;
  readonly token: string;
  readonly readonlyToken: string;
  /** The RESP URL, with the token as its password. Undefined with `resp: false`. */
  readonly redisUrl: string | undefined;
  /** The variables that point the Upstash SDK, Vercel KV and Redis clients at this server. */
  readonly env: Record<string, string>;
  readonly db: Database;
}

export interface NamedDatabase extends ServedDatabase {
  readonly name: string;
}

/** The databases besides the main one. They share its ports and nothing else. */
export interface NamedDatabases {
  /** A name is 1 to 64 of a-z, 0-9, "-" and "_". Options that are left out are the server's. */
  create(name: string, options?: DatabaseOptions): Promise<NamedDatabase>;
  /** In order of name. */
  list(): NamedDatabase[];
  get(name: string): NamedDatabase | undefined;
  /** Replaces both tokens, and ends the connections and streams that used them. */
  rotateTokens(name: string): Promise<NamedDatabase>;
  /** Ends its clients and removes its data, on disk too. */
  delete(name: string): Promise<void>;
}

export interface Server extends ServedDatabase, AsyncDisposable {
  readonly databases: NamedDatabases;

  /** Ends every connection, frees the ports and closes the databases. */
  close(): Promise<void>;
}
