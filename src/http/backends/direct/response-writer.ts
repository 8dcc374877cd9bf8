import { Buffer } from "node:buffer";
import { OutputBuffer } from "../../../base/output-buffer.js";
import type { HeaderList } from "../../http.js";
import { IDLE_SECONDS, statusText } from "../wire-format.js";

const NOT_IN_HEADER = /[^\t\x20-\x7e\x80-\xff]/;

/** Turns responses into bytes, for all of a listener's connections. */
export class ResponseWriter {
  private readonly output = new OutputBuffer();

  /**
   * Most responses start like the one before. So the buffer keeps the last head, and only the lines from the
   * first that differs are written anew. `ends` has where each of `headers` ends, after the opening lines.
   */
  private status = 0;
  private isLast = false;
  private readonly headers: HeaderList = [];
  private readonly ends: number[] = [];
  private headerCount = 0;

  forgetDate(): void {
    this.status = 0;
  }

  /** Without a `length`, the body follows in chunks. */
  format(
    status: number,
    headers: HeaderList,
    isLast: boolean,
    length: number | undefined,
    body: Uint8Array,
  ): Buffer {
    const { output } = this;
    this.writeHead(status, headers, isLast, length);
    const response = Buffer.allocUnsafe(output.length + body.length);
    output.buffer.copy(response, 0, 0, output.length);
    response.set(body, output.length);
    return response;
  }

  private writeHead(status: number, headers: HeaderList, isLast: boolean, length: number | undefined): void {
    const { output } = this;
    if (status !== this.status || isLast !== this.isLast) this.writeOpening(status, isLast);
    let index = 0;
    const known = Math.min(headers.length, this.headerCount);
    while (index < known && headers[index] === this.headers[index]) index++;
    output.length = this.ends[index];
    for (this.headerCount = index; index < headers.length; this.headerCount = ++index) {
      const text = headers[index];
      if (NOT_IN_HEADER.test(text))
        throw new TypeError(`A response header cannot hold ${JSON.stringify(text)}`);
      output.string(text);
      output.string(index % 2 === 0 ? ": " : "\r\n");
      this.headers[index] = text;
      this.ends[index + 1] = output.length;
    }
    if (length === undefined) {
      output.string("Transfer-Encoding: chunked");
    } else {
      output.string("Content-Length: ");
      output.integer(length);
    }
    output.string("\r\n\r\n");
  }

  private writeOpening(status: number, isLast: boolean): void {
    const persistence = isLast ? "close" : `keep-alive\r\nKeep-Alive: timeout=${IDLE_SECONDS}`;
    this.output.length = 0;
    this.output.string(
      `HTTP/1.1 ${statusText(status)}\r\nDate: ${new Date().toUTCString()}\r\nConnection: ${persistence}\r\n`,
    );
    this.status = status;
    this.isLast = isLast;
    this.headerCount = 0;
    this.ends[0] = this.output.length;
  }
}
