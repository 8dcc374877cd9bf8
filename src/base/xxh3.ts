/**
 * XXH3, 64 bits, with seed 0 and the default secret. The packages that have it are native or start
 * asynchronously. Short inputs use bigints; the loop over long ones uses 32-bit halves, which allocate nothing.
 */
import { asBytes, type Bytes, toBuffer } from "./bytes.js";

const SECRET = Buffer.from(
  [
    "b8fe6c3923a44bbe7c01812cf721ad1cded46de9839097db7240a4a4b7b3671fcb79e64eccc0e578825ad07dccff7221",
    "b8084674f743248ee03590e6813a264c3c2852bb91c300cb88d0658b1b532ea371644897a20df94e3819ef46a9deacd8",
    "a8fa763fe39c343ff9dcbbc7c70b4f1d8a51e04bcdb45931c89f7ec9d9787364eac5ac8334d3ebc3c581a0fffa1363eb",
    "170ddd51b7f0da49d316552629d4689e2b16be587d47a1fc8ff8b8d17ad031ce45cb3a8f95160428afd7fbcabb4b407e",
  ].join(""),
  "hex",
);

const PRIME32 = [0x9e3779b1n, 0x85ebca77n, 0xc2b2ae3dn];
const PRIME64 = [
  0x9e3779b185ebca87n,
  0xc2b2ae3d27d4eb4fn,
  0x165667b19e3779f9n,
  0x85ebca77c2b2ae63n,
  0x27d4eb2f165667c5n,
];
const MIX_PRIMES = [0x165667919e3779f9n, 0x9fb21c651e98df25n];
const INITIAL_LANES = [PRIME32[2], ...PRIME64.slice(0, 4), PRIME32[1], PRIME64[4], PRIME32[0]];

const STRIPE_BYTES = 64;
const STRIPES_PER_BLOCK = 16;

/** The hash as sixteen lower-case hexadecimal digits. */
export function xxh3(bytes: Bytes): Bytes {
  return asBytes(hash(toBuffer(bytes)).toString(16).padStart(16, "0"));
}

function hash(input: Buffer): bigint {
  const { length } = input;
  if (length === 0) return finishTiny(secret(56) ^ secret(64));
  if (length <= 3) return hashUpTo3(input);
  if (length <= 8) return hashUpTo8(input);
  if (length <= 16) return hashUpTo16(input);
  if (length <= 128) return hashUpTo128(input);
  return length <= 240 ? hashUpTo240(input) : hashLong(input);
}

function hashUpTo3(input: Buffer): bigint {
  const { length } = input;
  const word = input[length - 1] | (length << 8) | (input[0] << 16) | (input[length >> 1] << 24);
  return finishTiny(BigInt((word ^ SECRET.readInt32LE(0) ^ SECRET.readInt32LE(4)) >>> 0));
}

function hashUpTo8(input: Buffer): bigint {
  const joined = (BigInt(input.readUInt32LE(0)) << 32n) | BigInt(input.readUInt32LE(input.length - 4));
  const keyed = joined ^ secret(8) ^ secret(16);
  const once = wrap((keyed ^ rotateLeft(keyed, 49n) ^ rotateLeft(keyed, 24n)) * MIX_PRIMES[1]);
  return xorShift(wrap((once ^ ((once >> 35n) + BigInt(input.length))) * MIX_PRIMES[1]), 28n);
}

function hashUpTo16(input: Buffer): bigint {
  const low = input.readBigUInt64LE(0) ^ secret(24) ^ secret(32);
  const high = input.readBigUInt64LE(input.length - 8) ^ secret(40) ^ secret(48);
  const lowSwapped = input.readBigUInt64BE(0) ^ SECRET.readBigUInt64BE(24) ^ SECRET.readBigUInt64BE(32);
  return finish(BigInt(input.length) + lowSwapped + high + foldedProduct(low, high));
}

function hashUpTo128(input: Buffer): bigint {
  let sum = BigInt(input.length) * PRIME64[0];
  for (let offset = 0; offset * 2 < input.length; offset += 16) {
    sum += mix16(input, offset, offset * 2) + mix16(input, input.length - 16 - offset, offset * 2 + 16);
  }
  return finish(sum);
}

function hashUpTo240(input: Buffer): bigint {
  let sum = BigInt(input.length) * PRIME64[0];
  for (let offset = 0; offset < 128; offset += 16) sum += mix16(input, offset, offset);
  sum = finish(sum);
  for (let offset = 128; offset + 16 <= input.length; offset += 16) sum += mix16(input, offset, offset - 125);
  return finish(sum + mix16(input, input.length - 16, 119));
}

function hashLong(input: Buffer): bigint {
  const state = Buffer.alloc(STRIPE_BYTES);
  for (const [lane, value] of INITIAL_LANES.entries()) state.writeBigUInt64LE(value, lane * 8);
  const [lanes, data, keys] = [state, input, SECRET].map(
    (buffer) => new DataView(buffer.buffer, buffer.byteOffset, buffer.length),
  );
  const lastKey = SECRET.length - STRIPE_BYTES;
  for (let stripe = 0; (stripe + 1) * STRIPE_BYTES < input.length; stripe++) {
    accumulate(lanes, data, stripe * STRIPE_BYTES, keys, (stripe % STRIPES_PER_BLOCK) * 8);
    if ((stripe + 1) % STRIPES_PER_BLOCK !== 0) continue;
    for (let at = 0; at < STRIPE_BYTES; at += 8) {
      const keyed = xorShift(lanes.getBigUint64(at, true), 47n) ^ keys.getBigUint64(lastKey + at, true);
      lanes.setBigUint64(at, keyed * PRIME32[0], true);
    }
  }
  accumulate(lanes, data, input.length - STRIPE_BYTES, keys, lastKey - 7);
  let sum = BigInt(input.length) * PRIME64[0];
  for (let at = 0; at < STRIPE_BYTES; at += 16) sum += mix16(state, at, 11 + at);
  return finish(sum);
}

/** Each lane gains the product of its keyed word's halves, and its neighbour's word. */
function accumulate(lanes: DataView, data: DataView, start: number, keys: DataView, keyStart: number): void {
  for (let at = 0; at < STRIPE_BYTES; at += 8) {
    const a = (data.getUint32(start + at, true) ^ keys.getUint32(keyStart + at, true)) >>> 0;
    const b = (data.getUint32(start + at + 4, true) ^ keys.getUint32(keyStart + at + 4, true)) >>> 0;
    const productLow = Math.imul(a, b) >>> 0;
    // A double's product is off by far less than 2^31, so rounding recovers the exact high half.
    const productHigh = Math.round((a * b - productLow) / 2 ** 32);
    const neighbour = start + (at ^ 8);
    const low = lanes.getUint32(at, true) + data.getUint32(neighbour, true) + productLow;
    const high = lanes.getUint32(at + 4, true) + data.getUint32(neighbour + 4, true) + productHigh;
    lanes.setUint32(at, low, true);
    lanes.setUint32(at + 4, high + Math.floor(low / 2 ** 32), true);
  }
}

function mix16(input: Buffer, offset: number, secretOffset: number): bigint {
  return foldedProduct(
    input.readBigUInt64LE(offset) ^ secret(secretOffset),
    input.readBigUInt64LE(offset + 8) ^ secret(secretOffset + 8),
  );
}

function finish(sum: bigint): bigint {
  return xorShift(wrap(xorShift(wrap(sum), 37n) * MIX_PRIMES[0]), 32n);
}

function finishTiny(word: bigint): bigint {
  const once = wrap(xorShift(word, 33n) * PRIME64[1]);
  return xorShift(wrap(xorShift(once, 29n) * PRIME64[2]), 32n);
}

function foldedProduct(a: bigint, b: bigint): bigint {
  return wrap(xorShift(a * b, 64n));
}

function secret(offset: number): bigint {
  return SECRET.readBigUInt64LE(offset);
}

function xorShift(word: bigint, bits: bigint): bigint {
  return word ^ (word >> bits);
}

function rotateLeft(word: bigint, bits: bigint): bigint {
  return wrap(word << bits) | (word >> (64n - bits));
}

function wrap(value: bigint): bigint {
  return BigInt.asUintN(64, value);
}
