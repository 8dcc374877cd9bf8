/** The commands that store and read single places. */

import { asBytes } from "../../base/bytes.js";
import { type Args, type CommandSpec, READS_KEY, WRITES_KEY } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { NIL_ARRAY, type Reply } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { fromScore, metersBetween, toGeohashText, toScore } from "../../values/geo/geohash.js";
import { SortedSet } from "../../values/sorted-set/sorted-set.js";
import { CH, NX, optionNamed, setScores, XX } from "../sorted-sets/adding.js";
import { distanceReply, positionReply, readPoint, readUnit, UNITS_SYNTAX } from "./measures.js";

function add({ keyspace }: Session, args: Args): Reply {
  let options = 0;
  let first = 2;
  for (; first < args.length; first++) {
    const option = optionNamed(args[first]) & (NX | XX | CH);
    if (option === 0) break;
    options |= option;
  }
  if (first === args.length || (args.length - first) % 3 !== 0 || (options & NX && options & XX))
    throw SYNTAX_ERROR;
  const scores: number[] = [];
  for (let position = first; position < args.length; position += 3) {
    scores.push(toScore(readPoint(args[position], args[position + 1])));
  }
  return setScores(keyspace, args, first + 2, 3, scores, options);
}

/** The scores of the members that follow the key, up to position `end`. */
function scoresOf({ keyspace }: Session, args: Args, end = args.length): (number | undefined)[] {
  const set = keyspace.read(args[1], SortedSet);
  return args.slice(2, end).map((member) => set?.scoreOf(member));
}

function distance(session: Session, args: Args): Reply {
  if (args.length > 5) throw SYNTAX_ERROR;
  const unit = args.length === 5 ? readUnit(args[4]) : 1;
  const [from, to] = scoresOf(session, args, 4);
  if (from === undefined || to === undefined) return null;
  return distanceReply(metersBetween(fromScore(from), fromScore(to)) / unit);
}

export const points: CommandSpec[] = [
  {
    name: "geoadd",
    arity: -5,
    flags: ["write", "denyoom"],
    keys: WRITES_KEY,
    syntax: "key [NX | XX] [CH] longitude latitude member [longitude latitude member ...]",
    summary: "Adds places to a sorted set, or moves them.",
    run: add,
  },
  {
    name: "geopos",
    arity: -2,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key [member [member ...]]",
    summary: "Reads the longitude and latitude of places.",
    run: (session, args) =>
      scoresOf(session, args).map((score) =>
        score === undefined ? NIL_ARRAY : positionReply(session, score),
      ),
  },
  {
    name: "geohash",
    arity: -2,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key [member [member ...]]",
    summary: "Reads places as standard geohash strings.",
    run: (session, args) =>
      scoresOf(session, args).map((score) =>
        score === undefined ? null : asBytes(toGeohashText(fromScore(score))),
      ),
  },
  {
    name: "geodist",
    arity: -4,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: `key member1 member2 [${UNITS_SYNTAX}]`,
    summary: "Measures the distance between two places.",
    run: distance,
  },
];
