/**
 * Points on the Earth as scores. A score interleaves 26 bits of longitude with 26 of latitude, so the
 * points in any cell of a coarser grid have consecutive scores. The arithmetic keeps an order that gives
 * the same doubles as Redis; rearranging it changes the last digits of replies.
 */
import type { Trigonometry } from "./rounded-trigonometry.js";

export interface Point {
  readonly longitude: number;
  readonly latitude: number;
}

export const MAX_LONGITUDE = 180;

/** The edge of the Mercator map. */
export const MAX_LATITUDE = 85.05112878;

/** Bits for each axis. */
export const FULL_PRECISION = 26;

export const EARTH_RADIUS_METERS = 6372797.560856;
export const RADIANS_PER_DEGREE = Math.PI / 180;

const WORD = 2 ** 32;
const BASE32 = "0123456789bcdefghjkmnpqrstuvwxyz";
const TEXT_DIGITS = 10;

/** Which of `cells` equal parts of the axis from `-limit` to `limit` holds a coordinate. */
export function cellOf(coordinate: number, limit: number, cells: number): number {
  return Math.floor(((coordinate + limit) / (2 * limit)) * cells);
}

/** Where such a part begins. */
export function edgeOf(cell: number, limit: number, cells: number): number {
  return -limit + (cell / cells) * (2 * limit);
}

/** The column's bits in the odd places and the row's in the even ones. */
export function interleave(column: number, row: number): number {
  const high = spread(column >>> 16) * 2 + spread(row >>> 16);
  return high * WORD + (spread(column & 0xffff) * 2 + spread(row & 0xffff));
}

export function toScore({ longitude, latitude }: Point, maxLatitude = MAX_LATITUDE): number {
  const cells = 2 ** FULL_PRECISION;
  return interleave(cellOf(longitude, MAX_LONGITUDE, cells), cellOf(latitude, maxLatitude, cells));
}

/** The middle of a score's cell. ZADD may have set any score, so the result is kept on the map. */
export function fromScore(score: number): Point {
  const whole = Math.trunc(score);
  const high = Math.floor(whole / WORD) >>> 0;
  const low = whole >>> 0;
  return {
    longitude: middleOf(gather(high >>> 1) * 0x10000 + gather(low >>> 1), MAX_LONGITUDE),
    latitude: middleOf(gather(high) * 0x10000 + gather(low), MAX_LATITUDE),
  };
}

/** The standard geohash, whose latitudes reach the poles. 52 bits do not fill an eleventh digit. */
export function toGeohashText(point: Point): string {
  const bits = toScore(point, 90);
  let text = "";
  for (let digit = 1; digit <= TEXT_DIGITS; digit++) {
    text += BASE32[Math.floor(bits / 2 ** (2 * FULL_PRECISION - 5 * digit)) % 32];
  }
  return `${text}0`;
}

export function metersBetweenLatitudes(from: number, to: number): number {
  return EARTH_RADIUS_METERS * Math.abs(to * RADIANS_PER_DEGREE - from * RADIANS_PER_DEGREE);
}

/** The haversine formula. */
export function metersBetween(from: Point, to: Point, trigonometry: Trigonometry = Math): number {
  const across = trigonometry.sin(
    (to.longitude * RADIANS_PER_DEGREE - from.longitude * RADIANS_PER_DEGREE) / 2,
  );
  if (across === 0) return metersBetweenLatitudes(from.latitude, to.latitude);
  const fromLatitude = from.latitude * RADIANS_PER_DEGREE;
  const toLatitude = to.latitude * RADIANS_PER_DEGREE;
  const along = trigonometry.sin((toLatitude - fromLatitude) / 2);
  const haversine =
    along * along + trigonometry.cos(fromLatitude) * trigonometry.cos(toLatitude) * across * across;
  // Between opposite points rounding may pass 1, where there is no arcsine.
  return 2 * EARTH_RADIUS_METERS * trigonometry.asin(Math.min(Math.sqrt(haversine), 1));
}

function middleOf(cell: number, limit: number): number {
  const cells = 2 ** FULL_PRECISION;
  return Math.min((edgeOf(cell, limit, cells) + edgeOf(cell + 1, limit, cells)) / 2, limit);
}

/** Moves 16 bits to the even places of a word. */
function spread(half: number): number {
  let bits = (half | (half << 8)) & 0x00ff00ff;
  bits = (bits | (bits << 4)) & 0x0f0f0f0f;
  bits = (bits | (bits << 2)) & 0x33333333;
  return (bits | (bits << 1)) & 0x55555555;
}

function gather(word: number): number {
  let bits = word & 0x55555555;
  bits = (bits | (bits >>> 1)) & 0x33333333;
  bits = (bits | (bits >>> 2)) & 0x0f0f0f0f;
  bits = (bits | (bits >>> 4)) & 0x00ff00ff;
  return (bits | (bits >>> 8)) & 0xffff;
}
