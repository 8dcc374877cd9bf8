/**
 * RDB is Redis's and Valkey's format for backups, and for the payloads of DUMP. A file is a header, records,
 * and a checksum. A record opens with one of these bytes, or with a value's type.
 */

export const OPCODE = {
  slotInfo: 0xf4,
  library: 0xf5,
  moduleData: 0xf7,
  idleTime: 0xf8,
  useCount: 0xf9,
  metadata: 0xfa,
  sizeHints: 0xfb,
  deadlineMs: 0xfc,
  deadlineSeconds: 0xfd,
  keyspace: 0xfe,
  end: 0xff,
} as const;

export const TYPE = {
  string: 0,
  list: 1,
  set: 2,
  textScores: 3,
  hash: 4,
  sortedSet: 5,
  module: 7,
  hashZipmap: 9,
  listZiplist: 10,
  intset: 11,
  sortedSetZiplist: 12,
  hashZiplist: 13,
  listOfZiplists: 14,
  stream: 15,
  hashListpack: 16,
  sortedSetListpack: 17,
  listOfListpacks: 18,
  streamWithCounters: 19,
  setListpack: 20,
  streamWithActiveTimes: 21,
  valkeyExpiringHash: 22,
  expiringHash: 24,
  expiringHashListpack: 25,
} as const;

/** Redis 7.0's, which we write unless the data needs more. */
export const USUAL_VERSION = 10;

/** Redis 7.4's, the first with deadlines for a hash's fields and the last that we read. */
export const FIELD_DEADLINES_VERSION = 12;

/** Valkey 9's. Its types from 22 on are not Redis's. */
export const VALKEY_VERSION = 80;

export const HEADER_BYTES = 9;
export const CHECKSUM_BYTES = 8;

/** The first byte of a length, which holds six bits itself or announces more. */
export const LENGTH = { bits14: 0x40, bits32: 0x80, bits64: 0x81 } as const;

/** The first byte of a string that is not stored as a length and bytes. */
export const STRING = { int8: 0xc0, int16: 0xc1, int32: 0xc2, compressed: 0xc3 } as const;

export const STREAM_FLAG = { deleted: 1, sameFields: 2 } as const;

export function isKnownVersion(version: number): boolean {
  return (version >= 1 && version <= FIELD_DEADLINES_VERSION) || version === VALKEY_VERSION;
}

/** Bytes that no server wrote. Nothing after them can be trusted. The message names what was found. */
export class Damaged extends Error {}

/** A sound value that Stashling cannot hold. It has been read past, so the next record can follow. */
export class Unreadable extends Error {}
