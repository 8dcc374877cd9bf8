/** SEARCH.AGGREGATE. */
import type { Bytes } from "../../../../base/bytes.js";
import type { Args } from "../../../../engine/command.js";
import { quoted } from "../../../../engine/errors.js";
import { MapReply, type Reply } from "../../../../engine/reply.js";
import { listOf } from "../../../../engine/reply-list.js";
import type { Session } from "../../../../engine/session.js";
import { isObject } from "../../../../values/json/value.js";
import { workspaceOf } from "../../../shared/room.js";
import { Input } from "../input.js";
import { openIndex, Search } from "../opened-index.js";
import { composite } from "./composite.js";
import { facet } from "./facets.js";
import { histogram } from "./histograms.js";
import { METRICS } from "./metrics.js";
import { range } from "./ranges.js";
import { type Aggregation, notAnObject, Request, runAll, Tally } from "./request.js";
import { terms } from "./terms.js";

const MAX_DEPTH = 8;
const MAX_AGGREGATIONS = 256;

const BUCKETS = {
  $terms: terms,
  $range: range,
  $histogram: histogram,
  $dateHistogram: histogram,
  $composite: composite,
};
const OPERATORS = new Map(Object.entries({ ...METRICS, ...BUCKETS, $facet: facet }));

export function aggregate(session: Session, args: Args): Reply {
  const follower = openIndex(session, args);
  if (follower === undefined) return null;
  const search = new Search(session, follower);
  const query = search.retrievals.readUnion(Input.parse(args[2], "filter", session));
  const tally = new Tally(search, workspaceOf(session));
  const aggregations = new AggregationReader(tally).readAll(Input.parse(args[3], "aggregations", session), 1);
  const { documents, size } = search.searcher.run(query);
  const results = runAll(aggregations, documents.subarray(0, size), tally);
  return new MapReply(listOf(session, results, (item) => item));
}

class AggregationReader {
  private count = 0;

  constructor(private readonly tally: Tally) {}

  readAll(input: Input, depth: number): Map<Bytes, Aggregation> {
    if (depth > MAX_DEPTH) input.fail(`Aggregations may nest at most ${MAX_DEPTH} deep`);
    return new Map(input.members().map((member) => [member.name, this.read(member, depth)]));
  }

  private read(input: Input, depth: number): Aggregation {
    if (++this.count > MAX_AGGREGATIONS)
      input.fail(`A request may have at most ${MAX_AGGREGATIONS} aggregations`);
    if (!isObject(input.value)) throw notAnObject(input.name);
    const members = input.members();
    const nested = members.find(({ name }) => name === "$aggs");
    const [operator, ...others] = members.filter((member) => member !== nested);
    if (operator === undefined || others.length > 0) input.fail("Expected one aggregation operator");
    const make =
      OPERATORS.get(operator.name) ?? input.fail(`Unknown aggregation operator ${quoted(operator.name)}`);
    if (!Object.hasOwn(BUCKETS, operator.name)) nested?.fail(`${operator.name} takes no $aggs`);
    if (make === facet && depth > 1) operator.fail("$facet is valid only at the top level, but is");
    const subAggregations = nested === undefined ? new Map() : this.readAll(nested, depth + 1);
    const aggregation = make(new Request(input.name, operator, subAggregations, this.tally));
    return (documents) => operator.blame(() => aggregation(documents));
  }
}
