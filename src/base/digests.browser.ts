/** The browser's own digests are asynchronous, and a command cannot wait. */
import { sha1 } from "@noble/hashes/legacy.js";
import { sha256 } from "@noble/hashes/sha2.js";

const ALGORITHMS = { sha1, sha256 };

export function hexDigest(algorithm: "sha1" | "sha256", bytes: string): string {
  return Buffer.from(ALGORITHMS[algorithm](Buffer.from(bytes, "latin1"))).toString("hex");
}

const CRC_POLYNOMIAL = 0xedb88320;

const CRC_OF_BYTE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
  return crc;
});

export function crc32(data: Uint8Array): number {
  let crc = ~0;
  for (let at = 0; at < data.length; at++) crc = (crc >>> 8) ^ CRC_OF_BYTE[(crc ^ data[at]) & 0xff];
  return ~crc >>> 0;
}
