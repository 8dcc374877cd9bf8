/** Coordinates, units and distances, in arguments and in replies. */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { Double, formatDouble, type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { fromScore, MAX_LATITUDE, MAX_LONGITUDE, type Point } from "../../values/geo/geohash.js";
import { keyword } from "../shared/arguments.js";
import { readDouble } from "../shared/numbers.js";

const METERS_PER_UNIT = new Map(Object.entries({ M: 1, KM: 1000, FT: 0.3048, MI: 1609.34 }));

const UNKNOWN_UNIT = new ReplyError("ERR unsupported unit provided. please use M, KM, FT, MI");

/** From here on `toFixed` writes an exponent. */
const MAX_FIXED = 1e21;

export const UNITS_SYNTAX = "M | KM | FT | MI";

export function readPoint(longitudeText: Bytes, latitudeText: Bytes): Point {
  const longitude = readDouble(longitudeText);
  const latitude = readDouble(latitudeText);
  if (Math.abs(longitude) <= MAX_LONGITUDE && Math.abs(latitude) <= MAX_LATITUDE)
    return { longitude, latitude };
  throw new ReplyError(
    `ERR invalid longitude,latitude pair ${sixDecimals(longitude)},${sixDecimals(latitude)}`,
  );
}

/** The meters in a unit. */
export function readUnit(argument: Bytes): number {
  const meters = METERS_PER_UNIT.get(keyword(argument));
  if (meters === undefined) throw UNKNOWN_UNIT;
  return meters;
}

export function distanceReply(distance: number): Reply {
  return asBytes(distance.toFixed(4));
}

/** Redis prints coordinates to 17 decimals, unlike other doubles, and clients show that text. */
export function positionReply({ protocol }: Session, score: number): Reply {
  const { longitude, latitude } = fromScore(score);
  return [longitude, latitude].map((coordinate) => {
    const text = coordinate.toFixed(17).replace(/\.?0+$/, "");
    return protocol === 3 ? new Double(Number(text)) : asBytes(text);
  });
}

function sixDecimals(value: number): string {
  if (!Number.isFinite(value)) return formatDouble(value);
  return Math.abs(value) < MAX_FIXED ? value.toFixed(6) : `${BigInt(value)}.000000`;
}
