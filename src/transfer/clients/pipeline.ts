import { nextTurn } from "../../base/timers.js";
import type { Args } from "../../engine/command.js";
import type { Answer } from "./client.js";

const MAX_BATCH_COMMANDS = 1000;

/** Far enough below Upstash's 10 MB for the framing to fit too. */
const MAX_BATCH_BYTES = 4 * 1024 * 1024;

interface Queued<Row> {
  readonly row: Row;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/**
 * Gathers the commands of all the keys under way into batches, and has one batch in flight. After a
 * batch fails nothing more is sent, because later commands may build on those that were lost.
 */
export class Pipeline<Row = Args> {
  private readonly queue: Queued<Row>[] = [];
  private isRunning = false;
  private failure: unknown = undefined;

  constructor(
    private readonly exchange: (rows: Row[]) => Promise<Answer[]>,
    private readonly sizeOf: (row: Row) => number,
  ) {}

  send(rows: readonly Row[]): Promise<Answer[]> {
    const answers = rows.map(
      (row) => new Promise<Answer>((resolve, reject) => this.queue.push({ row, resolve, reject })),
    );
    if (!this.isRunning) void this.run();
    return Promise.all(answers);
  }

  private async run(): Promise<void> {
    this.isRunning = true;
    for (await nextTurn(); this.queue.length > 0; await nextTurn()) {
      const batch = this.takeBatch();
      try {
        if (this.failure !== undefined) throw this.failure;
        const answers = await this.exchange(batch.map(({ row }) => row));
        for (const [at, { resolve }] of batch.entries()) resolve(answers[at]);
      } catch (error) {
        this.failure = error;
        for (const { reject } of batch) reject(error);
      }
    }
    this.isRunning = false;
  }

  private takeBatch(): Queued<Row>[] {
    let count = 0;
    for (let bytes = 0; count < this.queue.length && count < MAX_BATCH_COMMANDS; count++) {
      bytes += this.sizeOf(this.queue[count].row);
      if (bytes > MAX_BATCH_BYTES && count > 0) break;
    }
    return this.queue.splice(0, count);
  }
}
