/** A whole filter is one retriever, or several whose rankings `$rrf` fuses. */
import { topByScore } from "../../../search/text/collectors.js";
import { Matches } from "../../../search/text/matches.js";
import { anyOf, EVERYTHING, type Query } from "../../../search/text/query.js";
import { bounded } from "../../../search/text/scoring.js";
import type { Searcher } from "../../../search/text/searcher.js";
import { type Filters, RETRIEVERS } from "./filters.js";
import type { Input } from "./input.js";
import { TextFilters } from "./text-filters.js";

const MIN_RETRIEVERS = 2;
const MAX_RETRIEVERS = 10;
const MAX_WINDOW = 11_000;
const DEFAULT_RANK_CONSTANT = 60;

export interface Retriever {
  readonly query: Query;
  readonly weight: number;
  /** Set for `$ann`. */
  readonly nearest?: Input;
}

export interface Retrieval {
  readonly retrievers: readonly Retriever[];
  /** Set for `$rrf`. */
  readonly fusion?: { readonly rankConstant: number; readonly window: number | undefined };
}

export class RetrievalReader {
  constructor(
    private readonly filters: Filters,
    private readonly searcher: Searcher,
    private readonly embedsWords: boolean,
  ) {}

  read(filter: Input): Retrieval {
    const form = formOf(filter);
    if (form?.name !== "$rrf") return { retrievers: [this.retriever(filter, false)] };
    const {
      retrievers = form.lacks("retrievers"),
      rankConstant,
      window,
    } = form.options("retrievers", "rankConstant", "window");
    const items = retrievers.items();
    if (items.length < MIN_RETRIEVERS || items.length > MAX_RETRIEVERS)
      retrievers.fail(`Expected ${MIN_RETRIEVERS} to ${MAX_RETRIEVERS} retrievers`);
    return {
      retrievers: items.map((item) => this.retriever(item, true)),
      fusion: {
        rankConstant: rankConstant?.number(1) ?? DEFAULT_RANK_CONSTANT,
        window: window?.integer(1, MAX_WINDOW),
      },
    };
  }

  /** For counts and aggregations, which take every match of every retriever. */
  readUnion(filter: Input): Query {
    const { retrievers } = this.read(filter);
    for (const { nearest } of retrievers) nearest?.fail("Only SEARCH.QUERY takes $ann, found");
    return anyOf(retrievers.map(({ query }) => query));
  }

  private retriever(filter: Input, isFused: boolean): Retriever {
    const form = formOf(filter);
    if (form === undefined) return { query: this.filters.read(filter), weight: 1 };
    if (form.name === "$rrf") form.fail("$rrf cannot be nested");
    const weightOf = (weight: Input | undefined): number =>
      isFused || weight === undefined
        ? (weight?.number(0) ?? 1)
        : weight.fail("A weight is valid only inside $rrf, but is");
    if (form.name === "$standard") {
      const { query = form.lacks("query"), weight } = form.options("query", "weight");
      return { query: this.filters.read(query), weight: weightOf(weight) };
    }
    const options = form.options("field", "query", "filter", "profile", "weight");
    const { field = form.lacks("field"), query = form.lacks("query") } = options;
    options.profile?.choice("fast", "balanced", "precise");
    const among = options.filter === undefined ? EVERYTHING : this.filters.read(options.filter);
    const retriever = {
      query: this.sharedWords(field, query, among),
      weight: weightOf(options.weight),
      nearest: form,
    };
    if (this.embedsWords) return retriever;
    return form.fail(
      "Stashling has no embedding model; start it with --embed words to rank by shared words for $ann",
    );
  }

  /** Scores from 0.5, for no word in common, to 1, as the cosine between two sets of words would. */
  private sharedWords(name: Input, text: Input, among: Query): Query {
    const field = this.filters.schema.field(name.text());
    if (field?.typeName !== "HYBRID") name.fail("Expected the name of a HYBRID field");
    if (text.text().trim() === "") text.fail("Expected some text");
    const words = new Set(new TextFilters(field, this.filters).tokens(text).map(({ term }) => term));
    const { searcher } = this;
    const run = (): Matches => {
      const terms = searcher.index.terms(field.number);
      const candidates = searcher.select((document) => terms.lengths[document] > 0, searcher.run(among));
      candidates.rescore(() => 0);
      for (const word of words)
        candidates.favour(searcher.counts(field.number, terms.find(word)).rescore(() => 1));
      return candidates.rescore(
        (shared, document) => (1 + shared / Math.sqrt((words.size || 1) * terms.lengths[document])) / 2,
      );
    };
    return { kind: "custom", run };
  }
}

function formOf(filter: Input): Input | undefined {
  const members = filter.members();
  return members.length === 1 && RETRIEVERS.includes(members[0].name) ? members[0] : undefined;
}

/** Reciprocal rank fusion: a document earns more from each list the nearer it is to that list's top. */
export function fuse(
  { index }: Searcher,
  lists: readonly { readonly matches: Matches; readonly weight: number }[],
  rankConstant: number,
  window: number,
): Matches {
  const sums = new Map<number, number>();
  for (const { matches, weight } of lists) {
    for (const [at, { document }] of topByScore(index, matches, window).entries())
      sums.set(document, (sums.get(document) ?? 0) + weight / (rankConstant + at + 1));
  }
  const fused = new Matches(sums.size);
  for (const [document, sum] of [...sums].sort(([a], [b]) => a - b))
    fused.push(document, Math.fround(bounded(sum)));
  return fused;
}
