import { Rates } from "./rates.js";
import { Timings } from "./run/timings.js";

/** The counters behind INFO and the metrics. */
export class Stats {
  commands = 0;
  connections = 0;
  rejectedConnections = 0;
  hits = 0;
  misses = 0;
  expiredKeys = 0;
  expiredFields = 0;
  evictedKeys = 0;
  evictedScripts = 0;
  errorReplies = 0;
  /** Subscribers and monitors that were cut off for not reading, and clients that sent too much. */
  outputLimitDisconnections = 0;
  inputLimitDisconnections = 0;
  readonly denials = { auth: 0, command: 0, key: 0, channel: 0 };

  /** Traffic, counted for each read and write of a RESP socket and each HTTP request's URL and bodies. */
  reads = 0;
  writes = 0;
  inputBytes = 0;
  outputBytes = 0;

  readonly rates = new Rates(this);
  readonly timings: Timings;

  /** By command id: how often it ran, failed while running, and was refused before running. */
  readonly calls: Float64Array;
  readonly failures: Float64Array;
  readonly rejections: Float64Array;

  /** By an error's first word. */
  readonly errorsByCode = new Map<string, number>();

  private lastError = "";

  constructor(commandCount: number) {
    this.calls = new Float64Array(commandCount);
    this.failures = new Float64Array(commandCount);
    this.rejections = new Float64Array(commandCount);
    this.timings = new Timings(commandCount);
  }

  countInput(bytes: number, time: number): void {
    this.rates.reach(time);
    this.reads++;
    this.inputBytes += bytes;
  }

  /** Output follows at once on the work that made it, so it counts in that work's slice of time. */
  countOutput(bytes: number): void {
    this.writes++;
    this.outputBytes += bytes;
  }

  /** For a command that ran. An error that a script only passes on was counted when it arose. */
  countFailure(commandId: number, text: string, errorRepliesBefore = this.errorReplies): void {
    this.failures[commandId]++;
    if (this.errorReplies === errorRepliesBefore || !text.startsWith(this.lastError)) this.countError(text);
  }

  countError(text: string): void {
    this.lastError = text;
    this.errorReplies++;
    const code = ERROR_CODE.exec(text)?.[0] ?? "ERR";
    const count = this.errorsByCode.get(code);
    if (count !== undefined || this.errorsByCode.size < MAX_ERROR_CODES)
      this.errorsByCode.set(code, (count ?? 0) + 1);
  }
}

const ERROR_CODE = /^\w{1,32}(?= |$)/;

/** Scripts can invent codes without end. */
const MAX_ERROR_CODES = 128;
