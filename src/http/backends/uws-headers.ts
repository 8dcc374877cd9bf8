/**
 * A request's headers on uWebSockets.js. The addon frames a body by the first header of a name and checks
 * no other, so a proxy in front could disagree with it about where a request ends. All are read, to see that.
 */
import { type HeaderSource, HttpError } from "../http.js";
import { malformed } from "./wire-format.js";

export const CHUNKED = -1;

const DIGITS = /^\d+$/;
/** The addon drops a connection with a longer one. */
const MAX_LENGTH_DIGITS = 9;

export interface ListsHeaders {
  forEach(visit: (name: string, value: string) => void): void;
}

/** One serves every request in turn. */
export class UwsHeaders implements HeaderSource {
  private readonly names: string[] = [];
  private readonly values: string[] = [];
  private count = 0;
  /** How many headers say where the body ends, and the last of them. */
  private framingCount = 0;
  private framingAt = 0;

  private readonly add = (name: string, value: string): void => {
    const at = this.count++;
    this.names[at] = name;
    this.values[at] = value;
    if (!isSame(name, "content-length") && !isSame(name, "transfer-encoding")) return;
    this.framingCount++;
    this.framingAt = at;
  };

  /** Returns the body's length, or `CHUNKED`, or why it is in doubt. */
  read(request: ListsHeaders): number | HttpError {
    this.count = 0;
    this.framingCount = 0;
    request.forEach(this.add);
    if (this.framingCount === 0) return 0;
    if (this.framingCount > 1) return refusal("more than one Content-Length or Transfer-Encoding");
    const value = this.values[this.framingAt];
    if (!isSame(this.names[this.framingAt], "content-length")) {
      return value.toLowerCase() === "chunked" ? CHUNKED : refusal("Transfer-Encoding must be chunked");
    }
    if (!DIGITS.test(value)) return refusal("Content-Length must be a number");
    if (value.length <= MAX_LENGTH_DIGITS) return Number(value);
    return new HttpError(413, `ERR Content-Length has more than ${MAX_LENGTH_DIGITS} digits`);
  }

  getHeader(name: string): string {
    for (let at = 0; at < this.count; at++) if (isSame(this.names[at], name)) return this.values[at];
    return "";
  }
}

/** Comparing fresh strings is a call, which their lengths mostly spare. */
function isSame(a: string, b: string): boolean {
  return a.length === b.length && a === b;
}

function refusal(cause: string): HttpError {
  return new HttpError(400, malformed(cause));
}
