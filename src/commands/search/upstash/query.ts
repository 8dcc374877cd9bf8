/** SEARCH.QUERY and SEARCH.COUNT. */

import { asBytes, type Bytes } from "../../../base/bytes.js";
import { toExact } from "../../../base/exact.js";
import type { Args } from "../../../engine/command.js";
import { quoted, SYNTAX_ERROR } from "../../../engine/errors.js";
import type { Source } from "../../../engine/indexing/plan.js";
import { type Reply, ReplyError } from "../../../engine/reply.js";
import { listOf } from "../../../engine/reply-list.js";
import type { Session } from "../../../engine/session.js";
import { type Hit, topByScore, topByValue } from "../../../search/text/collectors.js";
import type { Matches } from "../../../search/text/matches.js";
import { anyOf, type Query } from "../../../search/text/query.js";
import { bounded } from "../../../search/text/scoring.js";
import { type Fields, unpackFields } from "../../../values/stream/fields.js";
import type { Stream } from "../../../values/stream/stream.js";
import { ArgumentReader } from "../../shared/arguments.js";
import { readInRange } from "../../shared/numbers.js";
import { workspaceOf } from "../../shared/room.js";
import { Content, type Highlighting } from "./content.js";
import { Input } from "./input.js";
import { openIndex, Search } from "./opened-index.js";
import { fuse, type Retrieval } from "./retrievers.js";
import type { Field, Schema } from "./schema.js";
import { readScoreFunction, type ScoreFunction } from "./score-function.js";

const DEFAULT_LIMIT = 10;
const MAX_LIMIT = 1000;
const MAX_OFFSET = 10_000;
const MAX_PATHS = 1024;
const MAX_TAG_BYTES = 256;

const BAD_LIMIT = new ReplyError(`ERR limit should be a positive number less than ${MAX_LIMIT}`);
const BAD_OFFSET = new ReplyError(`ERR offset should be a number from 0 to ${MAX_OFFSET}`);

/** Options that cannot go together. */
const CONFLICTS = [
  ["NOCONTENT", "SELECT"],
  ["NOCONTENT", "HIGHLIGHT"],
  ["ORDERBY", "SCOREFUNC"],
  ["ORDERBY", "$rrf"],
  ["ORDERBY", "$ann"],
  ["SCOREFUNC", "$ann"],
  ["HIGHLIGHT", "$ann"],
];

interface Options {
  /** The keywords that were given. */
  readonly given: Set<string>;
  limit: number;
  offset: number;
  order?: { readonly field: Field; readonly descends: boolean };
  selected?: Bytes[];
  highlighting?: Highlighting;
  scoreFunction?: ScoreFunction;
}

export function count(session: Session, args: Args): Reply {
  const follower = openIndex(session, args);
  if (follower === undefined) return -1;
  const { searcher, retrievals } = new Search(session, follower);
  return searcher.run(retrievals.readUnion(Input.parse(args[2], "filter", session))).size;
}

export function query(session: Session, args: Args): Reply {
  const follower = openIndex(session, args);
  if (follower === undefined) return null;
  const search = new Search(session, follower);
  const retrieval = search.retrievals.read(Input.parse(args[2], "filter", session));
  const options = readOptions(new ArgumentReader(args, 3), search);
  checkOptions(session, options, retrieval);
  const { index } = follower;
  const { order, selected, highlighting } = options;
  const content = options.given.has("NOCONTENT")
    ? undefined
    : new Content(
        selected,
        highlighting,
        anyOf(retrieval.retrievers.map((retriever) => retriever.query)),
        workspaceOf(session),
      );
  return listOf(
    session,
    bestHits(search, retrieval, options).slice(options.offset),
    ({ document, score }) => {
      const key = index.keys[document];
      const value = order === undefined ? score : index.column(order.field.number).first(document);
      const shown = asBytes(typeof value === "number" || typeof value === "bigint" ? `${value}` : "0");
      return content === undefined
        ? [key, shown]
        : [key, shown, content.of(sourceOf(session, search.schema, key))];
    },
  );
}

/** Up to the end of the page. */
function bestHits({ searcher }: Search, { retrievers, fusion }: Retrieval, options: Options): Hit[] {
  const { index } = searcher;
  const { order, scoreFunction, limit } = options;
  const end = options.offset + limit;
  if (order !== undefined)
    return topByValue(index, searcher.run(retrievers[0].query), end, order.field.number, order.descends);
  const scored = (filter: Query): Matches => {
    const matches = searcher.run(filter);
    return roundScores(scoreFunction === undefined ? matches : matches.rescore(scoreFunction));
  };
  if (fusion === undefined) return topByScore(index, scored(retrievers[0].query), end);
  const window = fusion.window ?? limit;
  const lists = retrievers.map((retriever) => ({
    matches: scored(retriever.query),
    weight: retriever.weight,
  }));
  return topByScore(index, fuse(searcher, lists, fusion.rankConstant, window), Math.min(end, window));
}

/** Scores are 32-bit floats, so that two which look equal also tie. What is no number counts as 0. */
function roundScores(matches: Matches): Matches {
  const { scores, size } = matches;
  for (let at = 0; at < size; at++) scores[at] = Math.fround(bounded(scores[at])) || 0;
  return matches;
}

function sourceOf({ keyspace }: Session, { type, prefixes }: Schema, key: Bytes): Source {
  if (type !== "stream") return keyspace.lookup(key) as Source;
  const [ms, seq] = key.split("-").map((half) => toExact(BigInt(half)));
  return unpackFields((keyspace.lookup(prefixes[0]) as Stream).entries.get({ ms, seq }) as Fields);
}

function readOptions(reader: ArgumentReader, { schema, searcher }: Search): Options {
  const options: Options = { given: new Set(), limit: DEFAULT_LIMIT, offset: 0 };
  while (reader.more) {
    const option = reader.keyword();
    if (options.given.has(option)) throw SYNTAX_ERROR;
    options.given.add(option);
    if (option === "LIMIT") options.limit = readInRange(reader.next(), 1, MAX_LIMIT, BAD_LIMIT);
    else if (option === "OFFSET") options.offset = readInRange(reader.next(), 0, MAX_OFFSET, BAD_OFFSET);
    else if (option === "ORDERBY") options.order = readOrder(reader, schema);
    else if (option === "SELECT") options.selected = [...new Set(readNames(reader, 1))];
    else if (option === "HIGHLIGHT") options.highlighting = readHighlighting(reader, schema);
    else if (option === "SCOREFUNC")
      options.scoreFunction = readScoreFunction(reader, schema, searcher.index);
    else if (option !== "NOCONTENT") throw SYNTAX_ERROR;
  }
  return options;
}

function readNames(reader: ArgumentReader, least: number): Bytes[] {
  return Array.from({ length: readInRange(reader.next(), least, MAX_PATHS, SYNTAX_ERROR) }, () =>
    reader.next(),
  );
}

function readOrder(reader: ArgumentReader, schema: Schema): Options["order"] {
  const field = schema.demand(reader.next());
  if (!field.isFast) throw new ReplyError(`ERR ORDERBY requires field ${quoted(field.name)} to be FAST`);
  return { field, descends: reader.accept("DESC") || !reader.accept("ASC") };
}

function readHighlighting(reader: ArgumentReader, schema: Schema): Highlighting {
  if (!reader.accept("FIELDS")) throw SYNTAX_ERROR;
  const fields = readNames(reader, 0).map((name) => schema.demand(name));
  const [open, close] = reader.accept("TAGS")
    ? [reader.next(), reader.next()]
    : ["<em>", "</em>"].map(asBytes);
  if (Math.max(open.length, close.length) > MAX_TAG_BYTES)
    throw new ReplyError(`ERR A highlight tag may have at most ${MAX_TAG_BYTES} bytes`);
  return { fields, open, close };
}

function checkOptions(
  session: Session,
  { given, limit, offset }: Options,
  { retrievers, fusion }: Retrieval,
): void {
  const form = fusion !== undefined ? "$rrf" : retrievers[0].nearest?.name;
  for (const [option, other] of CONFLICTS) {
    if (given.has(option) && (given.has(other) || other === form))
      throw new ReplyError(`ERR ${option} cannot be used with ${other}`);
  }
  if (fusion?.window !== undefined && limit > fusion.window)
    throw new ReplyError(`ERR LIMIT ${limit} exceeds the window of $rrf, which is ${fusion.window}`);
  if (fusion !== undefined && fusion.window === undefined && offset > 0)
    throw new ReplyError("ERR OFFSET with $rrf requires a window");
  if (session.limits.strict && (session.isInExec || session.origin === "script") && !given.has("NOCONTENT"))
    throw new ReplyError("ERR SEARCH.QUERY requires NOCONTENT inside transactions and scripts");
}
