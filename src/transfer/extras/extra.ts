import type { Bytes } from "../../base/bytes.js";
import type { Client } from "../clients/client.js";
import type { Report } from "../report.js";
import type { Source } from "../source.js";

/** A copy whose keys are done. Both sides have keyspace 0 selected. */
export interface Copying {
  readonly source: Source;
  /** One that cannot hold a thing, such as an RDB file, answers its commands with an error. */
  readonly target: Client;
  readonly report: Report;
  readonly match: Bytes | undefined;
  readonly replace: boolean;
  readonly signal: AbortSignal | undefined;
}

/** Copies one kind of thing that is no key, and reports by name each one that it could not. */
export type Extra = (copying: Copying) => Promise<void>;
