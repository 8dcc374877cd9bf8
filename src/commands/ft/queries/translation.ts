/** Turns a parsed query into the index's own query tree. Only words add to a score. */
import { asBytes, type Bytes, EMPTY } from "../../../base/bytes.js";
import { ReplyError } from "../../../engine/reply.js";
import type { Attributes, Bound, Circle, Clause, Term } from "../../../search/grammar/clauses.js";
import { ticked } from "../../../search/grammar/syntax-error.js";
import type { FieldValue } from "../../../search/text/column.js";
import { Matches, unite } from "../../../search/text/matches.js";
import { allOf, anyOf, boosted, EVERYTHING, NOTHING, type Query } from "../../../search/text/query.js";
import type { Searcher } from "../../../search/text/searcher.js";
import { metersBetween } from "../../../values/geo/geohash.js";
import { readUnit } from "../../geo/measures.js";
import { parseDouble } from "../../shared/numbers.js";
import { termOf } from "../indexes/analysis.js";
import type { Field, FieldType } from "../indexes/field.js";
import { parsePoint } from "../indexes/field-values.js";
import type { Schema } from "../indexes/schema.js";
import { fitsWithin, occurrencesIn, type Sought } from "./proximity.js";
import type { Request } from "./request.js";
import type { TermFinder } from "./terms.js";
import type { VectorFinder } from "./vectors.js";

const ANY_DOCUMENT = boosted(EVERYTHING, 0);

/** What a clause inherits from those around it. */
interface Scope extends Attributes {
  readonly fields: readonly Field[];
}

function custom(run: (within: Matches | undefined) => Matches): Query {
  return { kind: "custom", run };
}

export class Translation {
  /** The query's words in order, less those that it excludes. */
  readonly words: Sought[] = [];

  constructor(
    private readonly schema: Schema,
    private readonly searcher: Searcher,
    private readonly request: Request,
    private readonly terms: TermFinder,
    private readonly vectors: VectorFinder,
  ) {}

  of(clause: Clause): Query {
    const { inFields, slop, inOrder } = this.request;
    const { textFields } = this.schema;
    return this.translate(clause, {
      fields: inFields?.length ? named(textFields, inFields) : textFields,
      slop,
      inOrder,
    });
  }

  private translate(clause: Clause, scope: Scope): Query {
    switch (clause.kind) {
      case "all":
        return ANY_DOCUMENT;
      case "and":
        return this.intersection(clause.clauses, scope);
      case "not":
      case "optional":
        return this.intersection([clause], scope);
      case "or":
        return this.union(clause.clauses.map((branch) => this.translate(branch, scope)));
      case "fields":
        return this.translate(clause.clause, { ...scope, fields: named(scope.fields, clause.names) });
      case "attributes": {
        const { weight = 1, ...inherited } = clause.attributes;
        return boosted(this.translate(clause.clause, { ...scope, ...inherited }), weight);
      }
      case "phrase":
        return this.phrase(clause.words, scope);
      case "tags":
        return this.inField(clause.field, "TAG", (field) =>
          custom(() => this.terms.tagged(field, clause.tags)),
        );
      case "range":
        return this.values(clause.field, "NUMERIC", inRange(clause.min, clause.max));
      case "circle":
        return this.values(clause.field, "GEO", inCircle(clause));
      case "near":
        return this.inField(clause.field, "VECTOR", () =>
          custom((within) =>
            this.vectors.find(clause, scope.distanceName, { radius: clause.radius, within }),
          ),
        );
      case "missing":
        return this.missing(clause.field);
      default:
        return this.word(clause, scope, !this.request.isVerbatim);
    }
  }

  private intersection(clauses: readonly Clause[], scope: Scope): Query {
    const [must, should, mustNot]: Query[][] = [[], [], []];
    const required: Sought[][] = [];
    for (const clause of clauses) {
      const before = this.words.length;
      if (clause.kind === "not") {
        mustNot.push(this.translate(clause.clause, scope));
        this.words.length = before;
      } else if (clause.kind === "optional") {
        should.push(this.translate(clause.clause, scope));
      } else {
        must.push(this.translate(clause, scope));
        if (this.words.length > before) required.push(this.words.slice(before));
      }
    }
    const query: Query = { kind: "boolean", must: must.length > 0 ? must : [ANY_DOCUMENT], should, mustNot };
    return this.near(query, required, scope);
  }

  /** Keeps the matches in which some clauses are as close together as the scope demands. */
  private near(query: Query, clauses: readonly Sought[][], { slop = -1, inOrder = false }: Scope): Query {
    if (clauses.length < 2 || (slop < 0 && !inOrder)) return query;
    return custom((within) => {
      const matches = this.searcher.run(query, within);
      const occurrencesAt = occurrencesIn(this.searcher, this.schema, clauses, matches);
      const kept = new Matches(matches.size);
      for (let place = 0; place < matches.size; place++) {
        const occurrences = occurrencesAt(place);
        this.searcher.budget.spend(
          occurrences.length * occurrences.reduce((sum, { length }) => sum + length, 0),
        );
        if (fitsWithin(occurrences, slop < 0 ? Number.POSITIVE_INFINITY : slop, inOrder))
          kept.push(matches.documents[place], matches.scores[place]);
      }
      return kept;
    });
  }

  private union(branches: readonly Query[]): Query {
    if (!this.request.scorer.takesBestBranch) return anyOf(branches);
    return custom((within) =>
      branches.reduce((best, branch) => {
        this.searcher.budget.spend(best.size);
        return unite(best, this.searcher.run(branch, within), Math.max);
      }, new Matches(0)),
    );
  }

  private word(term: Term, { fields }: Scope, stems: boolean): Query {
    const sought = this.terms.words(term, fields, stems);
    this.words.push(sought);
    const shares = sought.terms.map((text, at) =>
      custom(() => this.terms.scored(text, fields, term.kind === "word" && at > 0)),
    );
    return term.kind === "word" ? anyOf(shares) : this.union(shares);
  }

  private phrase(words: readonly Bytes[], scope: Scope): Query {
    const texts = words.length > 0 ? words : [EMPTY];
    const each = texts.map((text) => this.word({ kind: "word", text }, scope, false));
    if (each.length === 1) return each[0];
    const terms = words.map((word, position) => ({ term: termOf(word), position }));
    const phrases = scope.fields.map(
      ({ number }): Query => ({ kind: "phrase", field: number, words: terms, slop: 0 }),
    );
    return allOf([boosted(anyOf(phrases), 0), ...each]);
  }

  private missing(name: Bytes): Query {
    if (this.schema.field(name)?.has("INDEXMISSING") === false)
      throw new ReplyError(`The function ismissing needs INDEXMISSING on the field ${ticked(name)}`);
    return boosted({ kind: "term", field: this.schema.missingField, term: name }, 0);
  }

  private values(name: Bytes, type: FieldType, test: (value: FieldValue) => boolean): Query {
    return this.inField(name, type, ({ number }) => boosted({ kind: "values", field: number, test }, 0));
  }

  /** A field that is unknown, not indexed or of another type matches nothing. */
  private inField(name: Bytes, type: FieldType, query: (field: Field) => Query): Query {
    const field = this.schema.field(name);
    return field?.type === type && !field.has("NOINDEX") ? query(field) : NOTHING;
  }
}

function named(fields: readonly Field[], names: readonly Bytes[]): Field[] {
  const wanted = new Set(names);
  return fields.filter(({ attribute }) => wanted.has(attribute));
}

function inRange(min: Bound, max: Bound): (value: FieldValue) => boolean {
  return (value) =>
    (min.isExcluded ? (value as number) > min.value : (value as number) >= min.value) &&
    (max.isExcluded ? (value as number) < max.value : (value as number) <= max.value);
}

/** The GEO commands' error would begin with `ERR`. */
function metersIn(unit: Bytes): number {
  try {
    return readUnit(unit);
  } catch {
    throw new ReplyError(`Invalid GeoFilter unit ${ticked(unit)}`);
  }
}

function inCircle({ words: [longitude, latitude, radius, unit] }: Circle): (value: FieldValue) => boolean {
  const centre = parsePoint(asBytes(`${longitude},${latitude}`));
  if (centre === undefined)
    throw new ReplyError(`Invalid GeoFilter point ${ticked(`${longitude},${latitude}`)}`);
  const meters = (parseDouble(radius) ?? -1) * metersIn(unit);
  if (meters < 0) throw new ReplyError(`Invalid GeoFilter radius ${ticked(radius)}`);
  return (value) => {
    const point = value as Float64Array;
    return metersBetween(centre, { longitude: point[0], latitude: point[1] }) <= meters;
  };
}
