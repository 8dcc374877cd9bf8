/** FT.SEARCH: its own options, the order of its hits and what it shows of each. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import type { Args } from "../../../engine/command.js";
import { Double, MapReply, type Reply, ReplyError, record } from "../../../engine/reply.js";
import { ReplyList } from "../../../engine/reply-list.js";
import type { Session } from "../../../engine/session.js";
import type { Clause } from "../../../search/grammar/clauses.js";
import { parseBound } from "../../../search/grammar/query-values.js";
import { ticked } from "../../../search/grammar/syntax-error.js";
import type { Analyser } from "../../../search/text/analysis.js";
import { compareValues, type Order, top } from "../../../search/text/collectors.js";
import type { FieldValue } from "../../../search/text/column.js";
import { highlight, type Marker } from "../../../search/text/highlight.js";
import { keyword } from "../../shared/arguments.js";
import { workspaceOf } from "../../shared/room.js";
import { formatNumber } from "../aggregations/value.js";
import { lowerCase } from "../indexes/analysis.js";
import { documentAt, type FtIndex, openIndex } from "../indexes/catalogue.js";
import type { Location } from "../indexes/document.js";
import { badArguments, OptionReader } from "../indexes/reading.js";
import { MAX_NAMES, namedFields, notLoaded, Request } from "./request.js";
import { Results, resultsReply } from "./results.js";

const DEFAULT_COUNT = 10;

/** Makes the budget refuse long tags before they make a value too long for a string. */
const MARKUP_COST = 4;

class SearchRequest extends Request {
  hasContent = true;
  hasScores = false;
  offset = 0;
  count = DEFAULT_COUNT;
  returned: [field: Bytes, name: Bytes | undefined][] | undefined;
  sortBy: Bytes | undefined;
  descends = false;
  highlighting: { fields: readonly Bytes[]; open: Bytes; close: Bytes } | undefined;

  override read(word: Bytes, reader: OptionReader): void {
    const option = keyword(word);
    if (option === "NOCONTENT") this.hasContent = false;
    else if (option === "WITHSCORES") this.hasScores = true;
    else if (option === "LIMIT") [this.offset, this.count] = [reader.integer(option), reader.integer(option)];
    else if (option === "RETURN") this.returned = namedFields(option, reader.counted(option, MAX_NAMES));
    else if (option === "FILTER") this.filters.push(readRange(reader));
    else if (option === "GEOFILTER")
      this.filters.push({ kind: "circle", field: reader.operand(option), words: reader.words(option, 4) });
    else if (option === "SORTBY") this.readOrder(reader);
    else if (option === "HIGHLIGHT") this.readHighlighting(reader);
    else super.read(word, reader);
  }

  private readOrder(reader: OptionReader): void {
    this.sortBy = asBytes(reader.operand("SORTBY").replace(/^@/, ""));
    this.descends = !reader.accept("ASC") && reader.accept("DESC");
    reader.accept("WITHCOUNT");
  }

  private readHighlighting(reader: OptionReader): void {
    const fields = reader.accept("FIELDS") ? reader.counted("HIGHLIGHT", MAX_NAMES) : [];
    const [open, close] = reader.accept("TAGS") ? reader.words("HIGHLIGHT", 2) : ["<b>", "</b>"].map(asBytes);
    this.highlighting = { fields, open, close };
  }
}

function readRange(reader: OptionReader): Clause {
  const field = reader.operand("FILTER");
  const [min, max] = reader.words("FILTER", 2).map(parseBound);
  if (min === undefined || max === undefined) throw badArguments("FILTER", "Expected two numbers");
  return { kind: "range", field, min, max };
}

export function search(session: Session, args: Args): Reply {
  const found = openIndex(session, args);
  const request = new SearchRequest();
  for (const reader = new OptionReader(args, 3); reader.more; ) request.read(reader.next(), reader);
  const { offset, count, sortBy, hasScores } = request;
  const results = new Results(session, found, args[2], request);
  const { matches } = results;
  if (count > 0 && (hasScores || sortBy === undefined)) results.score();
  const order =
    sortBy === undefined ? byScore(results) : byField(session, found, results, sortBy, request.descends);
  const showsContent = request.hasContent && request.returned?.length !== 0;
  const content = showsContent ? new Content(session, found, results, request) : undefined;
  const list = new ReplyList(session);
  if (session.protocol === 2) list.add(matches.size);
  for (const { document, score } of top(matches, count === 0 ? 0 : offset + count, order).slice(offset)) {
    const hit: Record<string, Reply> = { id: found.index.keys[document] };
    if (hasScores) hit.score = new Double(score);
    if (content !== undefined) hit.extra_attributes = new MapReply(content.of(document));
    if (session.protocol === 3) list.add(record({ ...hit, values: [] }));
    else for (const item of Object.values(hit)) list.add(item);
  }
  return session.protocol === 3 ? resultsReply(list.finish(), matches.size, results.warnings) : list.finish();
}

function byScore({ matches: { scores }, breakTie }: Results): Order {
  return (a, b) => scores[b] - scores[a] || breakTie(a, b);
}

function byField(session: Session, found: FtIndex, results: Results, name: Bytes, descends: boolean): Order {
  const { documents, size } = results.matches;
  const valueFor = sortValues(session, found, results, name);
  const values = Array.from(documents.subarray(0, size), valueFor);
  const sign = descends ? -1 : 1;
  return (a, b) =>
    compareValues(values[a], values[b], descends) ||
    sign * found.index.compareAge(documents[a], documents[b]);
}

function sortValues(
  session: Session,
  found: FtIndex,
  { distances }: Results,
  name: Bytes,
): (document: number) => FieldValue | undefined {
  const { index, plan } = found;
  const [field, distance] = [plan.field(name), distances.get(name)];
  if (distance !== undefined) return (document) => distance.get(document);
  if (field === undefined) throw notLoaded(name);
  if (field.type === "NUMERIC" && !field.has("NOINDEX")) {
    const column = index.column(field.number);
    return (document) => column.first(document);
  }
  return (document) => {
    const [value] = documentAt(session, found, index.keys[document]).values(field) as (Bytes | number)[];
    return field.isNormalised && typeof value === "string" ? lowerCase(value) : value;
  };
}

/** The names and values that a hit shows. */
class Content {
  private readonly shown: [field: Bytes, name: Bytes, location: Location][];

  /** By a field's attribute, and by its identifier. */
  private readonly markers = new Map<Bytes, Marker>();

  constructor(
    private readonly session: Session,
    private readonly found: FtIndex,
    private readonly results: Results,
    private readonly request: SearchRequest,
  ) {
    const { plan } = found;
    const { returned, sortBy, highlighting } = request;
    const leading = [...results.distances.keys(), ...(sortBy === undefined ? [] : [sortBy])];
    const fields = returned ?? leading.map((field) => [field, undefined] as const);
    this.shown = fields.map(([field, name]) => [field, name ?? field, plan.locate(field)]);
    if (highlighting === undefined) return;
    const unknown = highlighting.fields.find((name) => plan.field(name) === undefined);
    if (unknown !== undefined) throw new ReplyError(`No such property ${ticked(unknown)}`);
    for (const field of plan.textFields) {
      if (highlighting.fields.length > 0 && !highlighting.fields.includes(field.attribute)) continue;
      const terms = new Set(
        results.words.flatMap(({ terms, fields }) => (fields.includes(field) ? terms : [])),
      );
      const analyser = plan.layouts[field.number].analyser as Analyser;
      const marker = { analyser, marks: (term: string) => terms.has(term) };
      this.markers.set(field.attribute, marker).set(field.identifier, marker);
    }
  }

  of(number: number): Bytes[] {
    const { returned, dialect } = this.request;
    const document = documentAt(this.session, this.found, this.found.index.keys[number]);
    const values = new Map<Bytes, Bytes>();
    const memory = workspaceOf(this.session);
    this.results.budget.spend(this.shown.length);
    for (const [field, name, location] of this.shown) {
      const distance = this.results.distances.get(field)?.get(number);
      const value = distance === undefined ? document.text(location, dialect) : formatNumber(distance);
      if (value === undefined) continue;
      // RETURN can name a whole document many times, and each is printed anew.
      this.results.budget.spendOnBytes(value.length);
      memory.take(value.length);
      values.set(name, this.mark(field, value));
    }
    if (returned === undefined)
      for (const [name, value] of document.content(dialect))
        if (!values.has(name)) values.set(name, this.mark(name, value));
    const items: Bytes[] = [];
    for (const [name, value] of values) items.push(name, value);
    return items;
  }

  private mark(field: Bytes, value: Bytes): Bytes {
    const { highlighting } = this.request;
    const marker = this.markers.get(field);
    if (highlighting === undefined || marker === undefined) return value;
    const { open, close } = highlighting;
    // At worst every other byte is a word.
    this.results.budget.spendOnBytes((value.length / 2) * (open.length + close.length) * MARKUP_COST);
    return highlight(value, [marker], open, close, workspaceOf(this.session));
  }
}
