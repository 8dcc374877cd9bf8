/** The commands that find the places within an area. */
import type { Memory } from "../../base/memory.js";
import {
  type Args,
  type CommandSpec,
  type Handler,
  type KeySpec,
  keyAt,
  READS_KEY,
} from "../../engine/command.js";
import type { Reply } from "../../engine/reply.js";
import { listOf } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { fromScore, metersBetween } from "../../values/geo/geohash.js";
import { ROUNDED } from "../../values/geo/rounded-trigonometry.js";
import { type Match, search } from "../../values/geo/search.js";
import { type Entries, SortedSet } from "../../values/sorted-set/sorted-set.js";
import { keyword } from "../shared/arguments.js";
import { REFERENCE_BYTES, workspaceOf } from "../shared/room.js";
import { storeEntries } from "../sorted-sets/entries.js";
import { distanceReply, positionReply, UNITS_SYNTAX } from "./measures.js";
import { type Form, Query } from "./query.js";

const DETAILS_SYNTAX = "[WITHCOORD] [WITHDIST] [WITHHASH]";
const ORDER_SYNTAX = "[ASC | DESC] [COUNT count [ANY]]";
const AREA_SYNTAX = `FROMMEMBER member | FROMLONLAT longitude latitude BYRADIUS radius unit | BYBOX width height unit ${ORDER_SYNTAX}`;

function find(
  set: SortedSet | undefined,
  { centre, shape, count, takesAny, direction }: Query,
  memory: Memory,
): Match[] {
  if (set === undefined || centre === undefined || shape === undefined) return [];
  const matches = search(set, centre, shape, takesAny ? count : Number.POSITIVE_INFINITY, memory);
  memory.take(matches.length * REFERENCE_BYTES);
  // A count without ANY asks for the nearest.
  const sign = direction === 0 && !takesAny && Number.isFinite(count) ? 1 : direction;
  if (sign !== 0) matches.sort((a, b) => sign * (a.meters - b.meters));
  return matches.slice(0, count);
}

function describe(session: Session, query: Query, { member, score, meters }: Match): Reply {
  if (!query.hasDetails) return member;
  const details: Reply[] = [member];
  if (query.withDistances) details.push(distanceReply(meters / query.metersPerUnit));
  if (query.withScores) details.push(score > Number.MAX_SAFE_INTEGER ? BigInt(score) : Math.trunc(score));
  if (query.withPositions) details.push(positionReply(session, score));
  return details;
}

/** A score shows every digit of a distance, so that is measured again with slower, exact functions. */
function scoreToStore({ storesDistances, centre, metersPerUnit }: Query, { score }: Match): number {
  if (!storesDistances || centre === undefined) return score;
  return metersBetween(centre, fromScore(score), ROUNDED) / metersPerUnit;
}

function searching(form: Form, mayStore: boolean): Handler {
  const sourcePosition = form === "search" && mayStore ? 2 : 1;
  const event = form === "search" ? "geosearchstore" : "georadiusstore";
  return (session, args) => {
    const set = session.keyspace.read(args[sourcePosition], SortedSet);
    const query = new Query(args, set, form, mayStore);
    const matches = find(set, query, workspaceOf(session));
    if (query.destination === undefined)
      return listOf(session, matches, (match) => describe(session, query, match));
    const slice = (start: number, end: number): Entries => {
      const some = matches.slice(start, end);
      return {
        members: some.map(({ member }) => member),
        scores: some.map((match) => scoreToStore(query, match)),
      };
    };
    return storeEntries(session, query.destination, { length: matches.length, slice }, event);
  };
}

/** The key after the last STORE or STOREDIST, which is the one that is written. */
function storedKey(firstOption: number): KeySpec {
  const find = (args: Args): number[] => {
    let positions: number[] = [];
    for (let position = firstOption; position < args.length - 1; position++) {
      if (["STORE", "STOREDIST"].includes(keyword(args[position]))) positions = [++position];
    }
    return positions;
  };
  return { access: "write", find };
}

function radiusCommands(name: string, form: "point" | "member"): CommandSpec[] {
  const firstOption = form === "point" ? 6 : 5;
  const centre = form === "point" ? "longitude latitude" : "member";
  const syntax = `key ${centre} radius ${UNITS_SYNTAX} ${DETAILS_SYNTAX} ${ORDER_SYNTAX}`;
  return [
    {
      name,
      arity: -firstOption,
      flags: ["write", "denyoom"],
      keys: [keyAt(1, "read"), storedKey(firstOption)],
      syntax: `${syntax} [STORE key | STOREDIST key]`,
      summary: `Finds, and may store, the places within a distance of a ${form}.`,
      run: searching(form, true),
    },
    {
      name: `${name}_ro`,
      arity: -firstOption,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax,
      summary: `Finds the places within a distance of a ${form}.`,
      run: searching(form, false),
    },
  ];
}

export const searches: CommandSpec[] = [
  ...radiusCommands("georadius", "point"),
  ...radiusCommands("georadiusbymember", "member"),
  {
    name: "geosearch",
    arity: -7,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: `key ${AREA_SYNTAX} ${DETAILS_SYNTAX}`,
    summary: "Finds the places within a circle or a box.",
    run: searching("search", false),
  },
  {
    name: "geosearchstore",
    arity: -8,
    flags: ["write", "denyoom"],
    keys: [keyAt(1, "write"), keyAt(2, "read")],
    syntax: `destination source ${AREA_SYNTAX} [STOREDIST]`,
    summary: "Stores the places within a circle or a box.",
    run: searching("search", true),
  },
];
