import { OutputBuffer } from "../base/output-buffer.js";
import type { Engine } from "../engine/engine.js";
import { HttpError } from "./http.js";

export const TOO_MANY_CONNECTIONS = "ERR max number of HTTP connections reached (max-http-connections)";

/**
 * Requests that take memory and have not run, within one database's limits. A listener has one for bodies
 * that are still arriving, and each database has one for the requests that its gate holds.
 */
export class Uploads {
  private count = 0;
  private bytes = 0;

  constructor(private readonly engine: Engine) {}

  reserve(bytes: number): void {
    if (this.count >= this.engine.settings.maxHttpConnections) {
      this.engine.stats.rejectedConnections++;
      throw new HttpError(503, TOO_MANY_CONNECTIONS);
    }
    this.grow(bytes);
    this.count++;
  }

  free(bytes: number): void {
    this.count--;
    this.bytes -= bytes;
  }

  /** One buffer, because a list of tiny chunks would take many times the body's size. */
  open(): OutputBuffer {
    this.reserve(0);
    return new OutputBuffer();
  }

  append(body: OutputBuffer, chunk: Buffer): void {
    this.grow(chunk.length);
    body.length += chunk.copy(body.reserve(chunk.length), body.length);
  }

  close(body: OutputBuffer): void {
    this.free(body.length);
  }

  private grow(bytes: number): void {
    const { maxUploadBytes } = this.engine.settings;
    if (this.bytes + bytes > maxUploadBytes) {
      throw new HttpError(
        503,
        `ERR unfinished requests hold more than ${maxUploadBytes} bytes (max-upload-bytes)`,
      );
    }
    this.bytes += bytes;
  }
}
