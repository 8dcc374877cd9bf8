/** Request bodies that a client has compressed. */
import { HttpError } from "./http.js";

type Zlib = typeof import("node:zlib");
type Decoder = (zlib: Zlib, body: Buffer, options: { maxOutputLength: number }) => Buffer;

const gunzip: Decoder = (zlib, body, options) => zlib.gunzipSync(body, options);

const DECODERS = new Map<string, Decoder>([
  ["gzip", gunzip],
  ["x-gzip", gunzip],
  // The standard asks for zlib's wrapper, which some clients leave out.
  [
    "deflate",
    (zlib, body, options) => (hasZlibHeader(body) ? zlib.inflateSync : zlib.inflateRawSync)(body, options),
  ],
  ["br", (zlib, body, options) => zlib.brotliDecompressSync(body, options)],
]);

/** Each layer may cost the whole body limit to decode. */
const MAX_LAYERS = 2;

/** Undoes a `Content-Encoding`. Undefined if that would give more than `maxBytes`, which are never exceeded. */
export function decodeBody(body: Buffer, header: string, maxBytes: number): Buffer | undefined {
  const names = header.split(",").map((name) => name.trim().toLowerCase());
  const layers = names.filter((name) => name !== "" && name !== "identity").reverse();
  if (layers.length > MAX_LAYERS)
    throw new HttpError(415, `ERR more than ${MAX_LAYERS} layers of Content-Encoding`);
  let decoded = body;
  for (const name of layers) {
    const decode = DECODERS.get(name);
    if (decode === undefined) {
      const shown = /^[\w-]{1,32}$/.test(name) ? ` '${name}'` : "";
      throw new HttpError(415, `ERR unsupported Content-Encoding${shown}; use gzip, deflate, br or none`);
    }
    const zlib = require("node:zlib") as Zlib;
    try {
      decoded = decode(zlib, decoded, { maxOutputLength: maxBytes });
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code === "ERR_BUFFER_TOO_LARGE") return undefined;
      throw new HttpError(
        400,
        `ERR Content-Encoding is ${name}, but the body is not valid ${name}: ${message}`,
      );
    }
  }
  return decoded;
}

function hasZlibHeader(body: Buffer): boolean {
  return body.length >= 2 && (body[0] & 0x0f) === 8 && body.readUInt16BE(0) % 31 === 0;
}
