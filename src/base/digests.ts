/** The standard hash functions. Node's modules are loaded on first use, since many databases need neither. */

/** Of a one-byte string, in hexadecimal. */
export function hexDigest(algorithm: "sha1" | "sha256", bytes: string): string {
  const { createHash } = require("node:crypto") as typeof import("node:crypto");
  return createHash(algorithm).update(bytes, "latin1").digest("hex");
}

let zlib: typeof import("node:zlib") | undefined;

export function crc32(data: Uint8Array): number {
  zlib ??= require("node:zlib") as typeof import("node:zlib");
  return zlib.crc32(data);
}
