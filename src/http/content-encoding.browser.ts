/** The browser's decompressors are asynchronous, and a body that never leaves the page gains nothing by one. */
import { HttpError } from "./http.js";

export function decodeBody(body: Buffer, header: string): Buffer {
  if (/^(?:identity|[\s,])*$/i.test(header)) return body;
  throw new HttpError(415, "ERR the browser build reads no Content-Encoding; send the body uncompressed");
}
