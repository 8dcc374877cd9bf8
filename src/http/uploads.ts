import { OutputBuffer } from "../base/output-buffer.js";
import type { Engine } from "../engine/engine.js";
import { HttpError } from "./http.js";

export const TOO_MANY_CONNECTIONS = "ERR max number of HTTP connections reached (max-http-connections)";

/** The bodies that one listener has received in part. The main database's settings bound them together. */
export class Uploads {
  private count = 0;
  private bytes = 0;

  constructor(private readonly engine: Engine) {}

  /** One buffer, because a list of tiny chunks would take many times the body's size. */
  open(): OutputBuffer {
    if (this.count >= this.engine.settings.maxHttpConnections) {
      this.engine.stats.rejectedConnections++;
      throw new HttpError(503, TOO_MANY_CONNECTIONS);
    }
    this.count++;
    return new OutputBuffer();
  }

  append(body: OutputBuffer, chunk: Buffer): void {
    const { maxUploadBytes } = this.engine.settings;
    if (this.bytes + chunk.length > maxUploadBytes) {
      throw new HttpError(
        503,
        `ERR unfinished requests hold more than ${maxUploadBytes} bytes (max-upload-bytes)`,
      );
    }
    body.length += chunk.copy(body.reserve(chunk.length), body.length);
    this.bytes += chunk.length;
  }

  close(body: OutputBuffer): void {
    this.count--;
    this.bytes -= body.length;
  }
}
