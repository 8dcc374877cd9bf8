/** Runs a query, for FT.SEARCH and FT.AGGREGATE alike. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import type { WorkBudget } from "../../../base/work-budget.js";
import { type Items, type Reply, record } from "../../../engine/reply.js";
import type { Session } from "../../../engine/session.js";
import { parseQuery } from "../../../search/grammar/query-parser.js";
import { compareValues } from "../../../search/text/collectors.js";
import type { Matches } from "../../../search/text/matches.js";
import { allOf, NOTHING } from "../../../search/text/query.js";
import { Searcher } from "../../../search/text/searcher.js";
import { termOf } from "../indexes/analysis.js";
import type { FtIndex } from "../indexes/catalogue.js";
import { gapOf, occurrencesIn, type Sought } from "./proximity.js";
import type { Request } from "./request.js";
import { Corpus } from "./scorers.js";
import { TermFinder } from "./terms.js";
import { Translation } from "./translation.js";
import { defaultDistanceName, VectorFinder } from "./vectors.js";

export class Results {
  /** Their scores are final only after `score`. */
  readonly matches: Matches;
  readonly words: readonly Sought[];
  readonly distances: ReadonlyMap<Bytes, ReadonlyMap<number, number>>;
  readonly warnings: readonly Bytes[];
  readonly budget: WorkBudget;
  private readonly searcher: Searcher;

  /** The distances that break ties. A match of another branch of an "or" has none. */
  private readonly nearness: ReadonlyMap<number, number> | undefined;

  constructor(
    session: Session,
    private readonly found: FtIndex,
    text: Bytes,
    private readonly request: Request,
  ) {
    const { plan, index } = found;
    const { dialect, parameters, keepsStopWords, inKeys, filters } = request;
    const isStopWord = (word: Bytes): boolean => !keepsStopWords && plan.lexicon.stopWords.has(termOf(word));
    const { clause, nearest } = parseQuery(text, { dialect, parameters, isStopWord });
    const searcher = new Searcher(index);
    const terms = new TermFinder(plan, searcher, new Corpus(plan, index), request.scorer);
    const vectors = new VectorFinder(plan, searcher, session.origin === "rest");
    const translation = new Translation(plan, searcher, request, terms, vectors);
    const query =
      clause === undefined ? NOTHING : allOf([clause, ...filters].map((part) => translation.of(part)));
    this.matches = searcher.run(query);
    if (inKeys !== undefined) {
      const wanted = new Set(inKeys.map((key) => index.find(key)));
      this.matches.subtract(searcher.select((document) => !wanted.has(document), this.matches));
    }
    if (nearest !== undefined) {
      const name = nearest.distanceName ?? defaultDistanceName(nearest.field);
      const within = this.matches.size < index.size ? this.matches : undefined;
      this.matches = vectors.find(nearest, name, { limit: nearest.count, within }).intersect(this.matches);
    }
    this.nearness = vectors.latest;
    this.searcher = searcher;
    this.budget = searcher.budget;
    this.words = translation.words;
    this.distances = vectors.distances;
    this.warnings = terms.wasCut ? [asBytes("Max prefix expansions limit was reached")] : [];
  }

  /** Orders the places of matches that are otherwise equal: the nearest first, and then the oldest. */
  readonly breakTie = (a: number, b: number): number => {
    const { matches, nearness } = this;
    const [first, second] = [matches.documents[a], matches.documents[b]];
    const nearer = nearness === undefined ? 0 : compareValues(nearness.get(first), nearness.get(second));
    return nearer || this.found.index.compareAge(first, second);
  };

  /** A query without words gives each document the index's SCORE. */
  score(): void {
    const { matches, words, searcher } = this;
    const { scorer } = this.request;
    const { plan } = this.found;
    matches.rescore((sum) => (words.length === 0 ? plan.score : scorer.total(sum, plan.score)));
    if (!scorer.dividesByGap || words.length < 2) return;
    const clauses = words.map((word) => [word]);
    const occurrencesAt = occurrencesIn(searcher, plan, clauses, matches);
    for (let place = 0; place < matches.size; place++) matches.scores[place] /= gapOf(occurrencesAt(place));
  }
}

/** The RESP3 reply of both commands. */
export function resultsReply(results: Items, total: number, warning: readonly Bytes[]): Reply {
  return record({ attributes: [], format: asBytes("STRING"), results, total_results: total, warning });
}
