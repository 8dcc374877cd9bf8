import {
  choice,
  decimal,
  fields,
  flag,
  integer,
  list,
  name,
  optional,
  orElse,
  type Values,
  value,
} from "../inputs.js";
import { type Route, route, type Words } from "../route.js";
import {
  ARRAY,
  anyCount,
  destination,
  ensure,
  INTEGER,
  key,
  keys,
  last,
  MAYBE_STRING,
  natural,
  rawArgument,
  values,
} from "./shared.js";

export const BITMAPS: Route[] = [
  route("POST bitmaps/set", "SETBIT", INTEGER, { key, bit: natural, value: orElse(integer(0, 1), 0) }),
  route("GET bitmaps/get/{key}/{bit}", "GETBIT", INTEGER, { bit: integer(0) }),
  route("GET bitmaps/count/{key}", "BITCOUNT", INTEGER, { start: anyCount, end: last }, (i) => [
    "BITCOUNT",
    i.key,
    i.start !== undefined && [i.start, i.end],
  ]),
  route(
    "GET bitmaps/position/{key}/{bit}",
    "BITPOS",
    INTEGER,
    { bit: integer(0, 1), start: anyCount, end: anyCount },
    (i) => ["BITPOS", i.key, i.bit, i.start !== undefined && [i.start, i.end]],
  ),
  route("POST bitmaps/operate", "BITOP", INTEGER, {
    operation: choice("and", "or", "xor", "not"),
    destination,
    sources: keys,
  }),
  route("POST bitmaps/field", "BITFIELD", ARRAY, { key, operations: list(rawArgument) }),
];

const unit = orElse(choice("m", "km", "mi", "ft"), "m");
const measure = optional(decimal);

const SEARCH = {
  key,
  from_member: optional(name),
  from_lon: measure,
  from_lat: measure,
  radius: measure,
  width: measure,
  height: measure,
  unit,
  sort: optional(choice("asc", "desc")),
  count: anyCount,
  any: flag,
  with_dist: flag,
  with_hash: flag,
  with_coord: flag,
};

function searchWords(i: Values<typeof SEARCH>): Words {
  const hasPoint = i.from_lon !== undefined && i.from_lat !== undefined;
  const hasBox = i.width !== undefined && i.height !== undefined;
  ensure(hasPoint || i.from_member !== undefined, "from_member, or from_lon and from_lat, is required");
  ensure(hasBox || i.radius !== undefined, "radius, or width and height, is required");
  return [
    i.key,
    i.from_member === undefined ? ["FROMLONLAT", i.from_lon, i.from_lat] : ["FROMMEMBER", i.from_member],
    i.radius === undefined ? ["BYBOX", i.width, i.height] : ["BYRADIUS", i.radius],
    [i.unit, i.sort, i.count !== undefined && ["COUNT", i.count, i.any && "ANY"]],
  ];
}

export const GEO: Route[] = [
  route(
    "POST geo/add",
    "GEOADD",
    INTEGER,
    { key, locations: list(fields({ longitude: decimal, latitude: decimal, member: value })) },
    (i) => ["GEOADD", i.key, i.locations.map(Object.values)],
  ),
  route("POST geo/positions", "GEOPOS", ARRAY, { key, members: values }),
  route("GET geo/distance/{key}", "GEODIST", MAYBE_STRING, { from: name, to: name, unit }),
  route("POST geo/search", "GEOSEARCH", ARRAY, SEARCH, (i) => [
    "GEOSEARCH",
    searchWords(i),
    i.with_dist && "WITHDIST",
    i.with_hash && "WITHHASH",
    i.with_coord && "WITHCOORD",
  ]),
  route("POST geo/search/store", "GEOSEARCHSTORE", INTEGER, { ...SEARCH, destination }, (i) => [
    "GEOSEARCHSTORE",
    i.destination,
    searchWords(i),
  ]),
];
