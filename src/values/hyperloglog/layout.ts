/**
 * A HyperLogLog is a string in Redis's format, so that values move between the two. Its header holds
 * `HYLL`, an encoding byte, three unused bytes and the last count, as 64 little-endian bits whose highest
 * marks it stale. 16,384 registers follow, either dense or sparse.
 */
export const MAGIC = "HYLL";
export const ENCODING_AT = 4;
export const COUNT_AT = 8;
export const HEADER_BYTES = 16;

export const DENSE = 0;
export const SPARSE = 1;

export const INDEX_BITS = 14;
export const REGISTERS = 2 ** INDEX_BITS;

/** What is left of a hash for the run of zeros that a register records. */
export const RUN_BITS = 64 - INDEX_BITS;

export const REGISTER_BITS = 6;
export const DENSE_BYTES = HEADER_BYTES + (REGISTERS * REGISTER_BITS) / 8;

/** Thrown, before any change, for sparse runs that do not add up to the registers. */
export class CorruptSketch extends Error {}
