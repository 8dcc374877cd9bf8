import type { Engine } from "../engine.js";

/**
 * What a handler may refuse because of a setting. Settings are not stored, so a log may have been written
 * under any: handlers ask `session.limits` and never the settings, and the log's replay has `NO_LIMITS`.
 */
export interface Limits {
  /** Whether to refuse what Upstash refuses. */
  readonly strict: boolean;
  readonly maxBulkBytes: number;
  readonly maxReplyItems: number;
  /** For a command that builds a value many times the size of its arguments. Throws if the heap is too full. */
  checkRoom(bytes: number): void;
}

export const NO_LIMITS: Limits = {
  strict: false,
  maxBulkBytes: Number.POSITIVE_INFINITY,
  maxReplyItems: Number.POSITIVE_INFINITY,
  checkRoom: () => undefined,
};

/** The database's settings, as they are at each moment. */
export class ClientLimits implements Limits {
  constructor(private readonly engine: Engine) {}

  get strict(): boolean {
    return this.engine.settings.strict;
  }

  get maxBulkBytes(): number {
    return this.engine.settings.maxBulkBytes;
  }

  get maxReplyItems(): number {
    return this.engine.settings.maxReplyItems;
  }

  checkRoom(bytes: number): void {
    this.engine.heapGuard.checkRoom(bytes);
  }
}
