/** The bytes of a log's header and frames, as docs/log-format.md specifies them. */
import { crc32 } from "../base/digests.js";
import type { Chunk } from "../values/container.js";
import { packAtoms } from "./atoms.js";

export const FORMAT_VERSION = 2;
export const FILE_HEADER_BYTES = 24;
export const FRAME_HEADER_BYTES = 18;

const FILE_MAGIC = "STASHLOG";

/** Neither MessagePack nor UTF-8 uses this byte, so a search for frames seldom stops in vain. */
export const FRAME_MARK = 0xc1;

/** Stands for "this many or more". */
export const MAX_UNSYNCED_BYTES = 0xffffffff;

/** Rows of the data as it was when the file was made. */
export const STATE = 1;
/** The effects of whole commands, transactions and scripts, or the end of such a batch. */
export const EFFECTS = 2;
/** A part of a batch that counts only once its `EFFECTS` frame is there. */
export const EFFECTS_PART = 3;

export interface FrameHeader {
  readonly kind: number;
  readonly payloadBytes: number;
  /** How many of the bytes before this frame may not have been synced when it was written. */
  readonly unsyncedBytes: number;
  readonly payloadChecksum: number;
}

export const checksum = crc32;

export function encodeFileHeader(stateEnd: number, version = FORMAT_VERSION): Buffer {
  const header = Buffer.alloc(FILE_HEADER_BYTES);
  header.write(FILE_MAGIC, "latin1");
  header.writeUInt32LE(version, 8);
  header.writeBigUInt64LE(BigInt(stateEnd), 12);
  header.writeUInt32LE(checksum(header.subarray(0, 20)), 20);
  return header;
}

/** The version that a file claims. Later versions may lay out all that follows it differently. */
export function decodeVersion(header: Buffer): number | undefined {
  return header.length >= 12 && header.toString("latin1", 0, 8) === FILE_MAGIC
    ? header.readUInt32LE(8)
    : undefined;
}

/** The offset at which the state ends and effects begin, or undefined if the header is damaged. */
export function decodeStateEnd(header: Buffer): number | undefined {
  if (header.length < FILE_HEADER_BYTES) return undefined;
  const stateEnd = Number(header.readBigUInt64LE(12));
  const isSound =
    Number.isSafeInteger(stateEnd) && header.equals(encodeFileHeader(stateEnd, decodeVersion(header)));
  return isSound ? stateEnd : undefined;
}

/** It uses up `atoms`, and the result lasts until the next frame is encoded. */
export function encodeFrame(kind: number, atoms: Chunk, unsyncedBytes: number): Buffer {
  const frame = packAtoms(atoms, FRAME_HEADER_BYTES);
  frame[0] = FRAME_MARK;
  frame[1] = kind;
  frame.writeUInt32LE(frame.length - FRAME_HEADER_BYTES, 2);
  frame.writeUInt32LE(Math.min(unsyncedBytes, MAX_UNSYNCED_BYTES), 6);
  frame.writeUInt32LE(checksum(frame.subarray(FRAME_HEADER_BYTES)), 10);
  frame.writeUInt32LE(checksum(frame.subarray(1, 14)), 14);
  return frame;
}

/** Undefined if the header is incomplete or damaged. */
export function decodeFrameHeader(header: Buffer): FrameHeader | undefined {
  if (header[0] !== FRAME_MARK || !hasSoundFields(header)) return undefined;
  return {
    kind: header[1],
    payloadBytes: header.readUInt32LE(2),
    unsyncedBytes: header.readUInt32LE(6),
    payloadChecksum: header.readUInt32LE(10),
  };
}

/** Whether bytes were a frame's header once: damage in one place spares either the mark or the fields. */
export function resemblesFrameHeader(header: Buffer): boolean {
  return header[0] === FRAME_MARK || hasSoundFields(header);
}

function hasSoundFields(header: Buffer): boolean {
  return header.length >= FRAME_HEADER_BYTES && header.readUInt32LE(14) === checksum(header.subarray(1, 14));
}
