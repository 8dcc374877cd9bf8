import type { Reporter } from "../server/instance.js";

const CLEAR_LINE = "\r\x1b[K";

/** A line on standard error that overwrites itself. It shows only on a terminal, so logs stay clean. */
export function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE + text);
}

export function warn(text: string): void {
  showProgress("");
  process.stderr.write(`stashling: ${text}\n`);
}

export const TERMINAL_REPORTER: Reporter = {
  onWarning: warn,
  onProgress: (done, total) =>
    showProgress(done < total ? `Reading the log: ${Math.floor((done / total) * 100)}%` : ""),
};

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}
