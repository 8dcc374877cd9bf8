/** The rows of an aggregation, and the steps that change them. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import type { Memory } from "../../../base/memory.js";
import { ReplyError } from "../../../engine/reply.js";
import type { Session } from "../../../engine/session.js";
import { ticked } from "../../../search/grammar/syntax-error.js";
import { workspaceOf } from "../../shared/room.js";
import { lowerCase } from "../indexes/analysis.js";
import { documentAt, type FtIndex } from "../indexes/catalogue.js";
import type { Document } from "../indexes/document.js";
import type { Field } from "../indexes/field.js";
import { notLoaded, type Request } from "../queries/request.js";
import type { Results } from "../queries/results.js";
import { compile, type Evaluator } from "./expressions.js";
import type { Reducer } from "./reducers.js";
import { type Reader, type Row, sortOrder } from "./rows.js";
import { isAbsent, isTrue, sizeOf, toBytes, type Value } from "./value.js";

const MAX_GROUPS = 1_000_000;
const ROW_BYTES = 320;
const STEPS_PER_VALUE = 4;
const SCORE = asBytes("__score");

export function withoutAt(word: Bytes): Bytes {
  return word.startsWith("@") ? asBytes(word.slice(1)) : word;
}

export class Pipeline {
  rows: Row[];

  /** How many rows there were before any was cut off. */
  total: number;

  /** The properties that the rows have, and the field of each that is as the document has it. */
  private known = new Map<Bytes, Field | undefined>();
  private isGrouped = false;
  private hasLoadedAll = false;
  private readonly memory: Memory;

  constructor(
    private readonly session: Session,
    private readonly found: FtIndex,
    private readonly results: Results,
    private readonly request: Request,
    addsScores: boolean,
  ) {
    const { documents, scores, size } = results.matches;
    this.memory = workspaceOf(session);
    this.memory.take(size * ROW_BYTES);
    if (addsScores) results.score();
    const places = Array.from({ length: size }, (_, place) => place).sort(results.breakTie);
    this.total = size;
    this.rows = places.map((place) => ({
      values: new Map(),
      document: documentAt(session, found, found.index.keys[documents[place]]),
    }));
    if (addsScores) this.put(SCORE, (_, at) => scores[places[at]]);
    for (const [name, distances] of results.distances)
      this.put(name, (_, at) => distances.get(documents[places[at]]));
  }

  load(fields: readonly [field: Bytes, name: Bytes | undefined][]): void {
    const { plan } = this.found;
    const { dialect } = this.request;
    this.checkNotGrouped();
    for (const [word, alias] of fields) {
      const name = withoutAt(word);
      if (this.known.has(name) && plan.field(name) === undefined) {
        this.put(alias ?? name, ({ values }) => values.get(name));
        continue;
      }
      const read = plan.property(name, dialect);
      this.put(alias ?? name, ({ document }) => read(document as Document), plan.field(name));
    }
  }

  loadAll(): void {
    this.checkNotGrouped();
    this.hasLoadedAll = true;
    for (const { values, document } of this.rows)
      for (const [name, value] of (document as Document).content(this.request.dialect))
        values.set(name, this.held(value));
  }

  apply(expression: Bytes, name: Bytes): void {
    const evaluate = this.compile(expression);
    this.put(name, (row) => evaluate(row, this.results.budget) ?? null);
  }

  filter(expression: Bytes): void {
    const evaluate = this.compile(expression);
    this.results.budget.spend(this.rows.length);
    this.rows = this.rows.filter((row) => isTrue(evaluate(row, this.results.budget)));
    this.total = this.rows.length;
  }

  sort(keys: readonly { name: Bytes; descends: boolean }[]): void {
    const order = sortOrder(keys.map(({ name, descends }) => ({ read: this.sortable(name), descends })));
    this.results.budget.spend(this.rows.length * Math.log2(this.rows.length + 1) * keys.length);
    this.rows.sort(order);
  }

  limit(offset: number, count: number): void {
    this.results.budget.spend(Math.min(this.rows.length, count));
    this.rows = this.rows.slice(offset, offset + count);
  }

  group(names: readonly Bytes[], reducers: readonly Reducer[]): void {
    const readers = names.map((name) => this.groupable(name));
    const { random } = this.session.engine;
    const reductions = reducers.map(({ bind }) => bind((word) => this.groupable(withoutAt(word)), random));
    const shown = [...names, ...reducers.map(({ name }) => name)];
    const repeated = shown.find((name, at) => shown.indexOf(name) < at);
    if (repeated !== undefined) throw new ReplyError(`Property ${ticked(repeated)} specified more than once`);
    const groups = new Map<string, { key: Value[]; members: Row[] }>();
    for (const row of this.rows) {
      for (const key of this.keysOf(row, readers)) {
        const id = key.map(identify).join("");
        const group = groups.get(id) ?? { key, members: [] };
        this.memory.take(group.members.length === 0 ? ROW_BYTES + id.length : sizeOf(null));
        if (group.members.at(-1) !== row) group.members.push(row);
        if (groups.set(id, group).size > MAX_GROUPS)
          throw new ReplyError(`An aggregation may have at most ${MAX_GROUPS} groups`);
      }
    }
    this.rows = Array.from(groups.values(), ({ key, members }) => {
      this.results.budget.spend(members.length * reductions.length);
      const values = [...key, ...reductions.map((reduce) => reduce(members))];
      return { values: new Map(shown.map((name, at) => [name, this.held(values[at])])) };
    });
    this.known = new Map(shown.map((name) => [name, undefined]));
    this.isGrouped = true;
    this.hasLoadedAll = false;
    this.total = this.rows.length;
  }

  /** A row is in a group for each combination of the elements of its arrays. */
  private keysOf(row: Row, readers: readonly Reader[]): Value[][] {
    let keys: Value[][] = [[]];
    for (const read of readers) {
      const value = read(row) ?? null;
      const choices = Array.isArray(value) ? (value.length === 0 ? [null] : value) : [value];
      this.results.budget.spend(keys.length * choices.length * readers.length);
      if (choices.length > 1) this.memory.take(keys.length * choices.length * ROW_BYTES);
      keys = keys.flatMap((key) => choices.map((choice) => [...key, choice]));
    }
    return keys;
  }

  private checkNotGrouped(): void {
    if (this.isGrouped) throw new ReplyError("LOAD cannot be applied after projectors or reducers");
  }

  private held<T extends Value>(value: T): T {
    const bytes = sizeOf(value);
    this.results.budget.spend(STEPS_PER_VALUE);
    this.results.budget.spendOnBytes(bytes);
    this.memory.take(bytes);
    return value;
  }

  private put(name: Bytes, valueFor: (row: Row, at: number) => Value, field?: Field): void {
    for (const [at, row] of this.rows.entries()) row.values.set(name, this.held(valueFor(row, at)));
    this.known.set(name, field);
  }

  /** The schema's field that a property is, or would be loaded from. */
  private fieldOf(name: Bytes): Field | undefined {
    if (this.known.has(name)) return this.known.get(name);
    return this.isGrouped ? undefined : this.found.plan.field(name);
  }

  /** Loads a field of the schema if need be, in the form in which it is sorted. */
  private sortable(name: Bytes): Reader {
    const field = this.fieldOf(name);
    if (field === undefined && !this.known.has(name) && !this.hasLoadedAll) throw notLoaded(name);
    if (field !== undefined && !this.known.has(name)) {
      const folds = field.isNormalised && !this.hasLoadedAll;
      const firstOf = ({ document }: Row): Value => {
        const [value] = (document as Document).values(field);
        return folds && typeof value === "string" ? lowerCase(value) : value;
      };
      this.put(name, firstOf, field);
    }
    // From dialect 3 on, LOAD shows a JSON field as the text of an array, which neither sorts nor adds.
    if (field?.path !== undefined && this.request.dialect >= 3) return this.firstValues(field);
    return ({ values }) => values.get(name);
  }

  private firstValues(field: Field): Reader {
    const firsts = new Map(this.rows.map((row) => [row, this.held(row.document?.values(field)[0])]));
    return (row) => firsts.get(row);
  }

  /** A JSON field has all its values here, and not only the first. */
  private groupable(name: Bytes): Reader {
    const field = this.fieldOf(name);
    if (field?.path === undefined) return this.sortable(name);
    return ({ document }) => {
      const values = (document as Document).values(field);
      this.results.budget.spend(values.length);
      return values.length > 1 ? values : values[0];
    };
  }

  private compile(expression: Bytes): Evaluator<Row> {
    const property = (name: Bytes): Reader => {
      const isLoaded = this.known.has(name) || this.hasLoadedAll;
      if (isLoaded || this.fieldOf(name)?.has("SORTABLE")) return this.sortable(name);
      throw new ReplyError(`Property ${ticked(name)} not loaded nor in pipeline`);
    };
    return compile(expression, property, this.request.parameters);
  }
}

/** A text that is the same only for the same value, also when several are joined. */
function identify(value: Value): string {
  if (isAbsent(value)) return "-";
  const text = typeof value === "number" ? `${value}` : toBytes(value);
  return `${text.length}:${text}`;
}
