/**
 * Finds the members of a sorted set that lie in a circle or a box. It picks a grid so coarse that the
 * centre's cell and its eight neighbours cover the shape, and tests every member in those cells. The grid
 * and the order of the cells decide the order of an unsorted reply, so both match what Redis shows.
 */

import type { Bytes } from "../../base/bytes.js";
import type { Memory } from "../../base/memory.js";
import type { SortedSet } from "../sorted-set/sorted-set.js";
import {
  cellOf,
  EARTH_RADIUS_METERS,
  edgeOf,
  FULL_PRECISION,
  fromScore,
  interleave,
  MAX_LATITUDE,
  MAX_LONGITUDE,
  metersBetween,
  metersBetweenLatitudes,
  type Point,
  RADIANS_PER_DEGREE,
} from "./geohash.js";

/** Sizes are in meters from the centre. In a circle, both are the radius. */
export interface Shape {
  readonly isBox: boolean;
  readonly halfWidth: number;
  readonly halfHeight: number;
}

export interface Match {
  readonly member: Bytes;
  readonly score: number;
  readonly meters: number;
}

const HALF_EQUATOR_METERS = 20037726.37;

/** Members are read this many at a time, so that a search with a limit does not copy a whole cell. */
const BATCH = 256;

const MATCH_BYTES = 112;

/** Steps east and north from the centre's cell. */
const CELL_ORDER = [
  [0, 0],
  [0, 1],
  [0, -1],
  [1, 0],
  [-1, 0],
  [1, 1],
  [-1, 1],
  [1, -1],
  [-1, -1],
];

/** One axis of a search: the centre, and how many degrees the shape reaches to either side. */
interface Axis {
  readonly centre: number;
  readonly reach: number;
  readonly limit: number;
}

/** Up to `limit` matches, cell by cell. */
export function search(set: SortedSet, centre: Point, shape: Shape, limit: number, memory: Memory): Match[] {
  const matches: Match[] = [];
  for (const [lowest, beyond] of coveringScores(centre, shape)) {
    const end = set.countBelow(beyond, false);
    for (let start = set.countBelow(lowest, false); start < end; start += BATCH) {
      const { members, scores } = set.slice(start, Math.min(start + BATCH, end));
      for (let at = 0; at < members.length; at++) {
        const meters = metersIfInside(centre, shape, fromScore(scores[at]));
        if (meters === undefined) continue;
        memory.take(MATCH_BYTES);
        matches.push({ member: members[at], score: scores[at], meters });
        if (matches.length >= limit) return matches;
      }
    }
  }
  return matches;
}

function metersIfInside(centre: Point, shape: Shape, point: Point): number | undefined {
  if (shape.isBox) {
    if (metersBetweenLatitudes(point.latitude, centre.latitude) > shape.halfHeight) return undefined;
    const abreast = { longitude: centre.longitude, latitude: point.latitude };
    if (metersBetween(point, abreast) > shape.halfWidth) return undefined;
  }
  const meters = metersBetween(centre, point);
  return shape.isBox || meters <= shape.halfWidth ? meters : undefined;
}

/** The scores of each cell to search, as `[lowest, beyond)`. */
function coveringScores(centre: Point, shape: Shape): [number, number][] {
  const [across, along] = axesOf(centre, shape);
  let precision = estimatePrecision(centre, shape);
  if (precision > 1 && !(neighboursCover(across, precision) && neighboursCover(along, precision)))
    precision--;
  const cells = 2 ** precision;
  const scoresPerCell = 4 ** (FULL_PRECISION - precision);
  // On a tiny grid, several steps wrap around to one cell.
  const lowest = new Set<number>();
  for (const [east, north] of CELL_ORDER) {
    const column = cellToward(across, east, cells);
    const row = cellToward(along, north, cells);
    if (column !== undefined && row !== undefined) lowest.add(interleave(column, row) * scoresPerCell);
  }
  return Array.from(lowest, (score) => [score, score + scoresPerCell]);
}

function axesOf({ longitude, latitude }: Point, { halfWidth, halfHeight }: Shape): [Axis, Axis] {
  const along = halfHeight / EARTH_RADIUS_METERS / RADIANS_PER_DEGREE;
  // The shape spans the most degrees at the edge that is nearer to a pole.
  const widest = latitude < 0 ? latitude - along : latitude + along;
  const across = halfWidth / EARTH_RADIUS_METERS / Math.cos(widest * RADIANS_PER_DEGREE) / RADIANS_PER_DEGREE;
  return [
    { centre: longitude, reach: across, limit: MAX_LONGITUDE },
    { centre: latitude, reach: along, limit: MAX_LATITUDE },
  ];
}

function estimatePrecision({ latitude }: Point, { isBox, halfWidth, halfHeight }: Shape): number {
  const radius = isBox ? Math.hypot(halfWidth, halfHeight) : halfWidth;
  if (radius === 0) return FULL_PRECISION;
  let precision = -1;
  for (let span = radius; span < HALF_EQUATOR_METERS; span *= 2) precision++;
  // Cells narrow toward the poles.
  if (Math.abs(latitude) > 66) precision--;
  if (Math.abs(latitude) > 80) precision--;
  return Math.min(Math.max(precision, 1), FULL_PRECISION);
}

/** Whether the cells on both sides of the centre's reach as far as the shape. */
function neighboursCover({ centre, reach, limit }: Axis, precision: number): boolean {
  const cells = 2 ** precision;
  const cell = cellOf(centre, limit, cells);
  const lowEdge = edgeOf((cell - 1) & (cells - 1), limit, cells);
  const highEdge = edgeOf(((cell + 1) & (cells - 1)) + 1, limit, cells);
  return !(lowEdge > centre - reach || highEdge < centre + reach);
}

/** The cell one step from the centre's, around the map's edge; undefined if the shape stops short of it. */
function cellToward({ centre, reach, limit }: Axis, step: number, cells: number): number | undefined {
  const cell = cellOf(centre, limit, cells);
  if (cells > 2 && step < 0 && edgeOf(cell, limit, cells) < centre - reach) return undefined;
  if (cells > 2 && step > 0 && edgeOf(cell + 1, limit, cells) > centre + reach) return undefined;
  return step === 0 ? cell : (cell + step) & (cells - 1);
}
