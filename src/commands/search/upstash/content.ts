/** What a hit shows of its document: all of it or selected paths, with or without highlights. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import type { Memory } from "../../../base/memory.js";
import { WorkBudget } from "../../../base/work-budget.js";
import type { Source } from "../../../engine/indexing/plan.js";
import { ReplyError } from "../../../engine/reply.js";
import type { Analyser } from "../../../search/text/analysis.js";
import { highlight, type Marker, namedTerms } from "../../../search/text/highlight.js";
import type { Query } from "../../../search/text/query.js";
import { MAX_TREE_EXPANSION, parseJson } from "../../../values/json/parse.js";
import { stringify } from "../../../values/json/stringify.js";
import {
  copy,
  isArray,
  isObject,
  isString,
  type Json,
  type JsonObject,
  measure,
} from "../../../values/json/value.js";
import { arrayIn, documentOf, type FlatDocument, isFlat, stepsOf, valueAt } from "./documents.js";
import type { Field } from "./schema.js";

export interface Highlighting {
  readonly fields: readonly Field[];
  readonly open: Bytes;
  readonly close: Bytes;
}

type Pair = [name: Bytes, value: Bytes];

const WHOLE = asBytes("$");

function print(json: Json): Bytes {
  const unlimited = new WorkBudget();
  unlimited.grant(Number.POSITIVE_INFINITY);
  return stringify(json, unlimited);
}

export class Content {
  /** By the path that they mark, which several fields may share. */
  private readonly markers = new Map<Bytes, Marker[]>();

  constructor(
    private readonly selected: readonly Bytes[] | undefined,
    private readonly highlighting: Highlighting | undefined,
    query: Query,
    private readonly memory: Memory,
  ) {
    for (const { source, analyser, number, isText } of new Set(highlighting?.fields)) {
      if (!isText) continue;
      const marker = { analyser: analyser as Analyser, marks: namedTerms(query, number) };
      this.markers.set(source, [...(this.markers.get(source) ?? []), marker]);
    }
  }

  of(source: Source): Pair[] {
    if (typeof source === "string" && this.selected === undefined && this.markers.size === 0)
      return [[WHOLE, source]];
    const document = documentOf(source, this.parse);
    if (document === undefined) throw new ReplyError("ERR A hit is too large to select from or highlight");
    return isFlat(document) ? this.ofFlat(document) : this.ofJson(document);
  }

  private readonly parse = (text: Bytes): Json => {
    this.memory.take(text.length * MAX_TREE_EXPANSION);
    return parseJson(text).value;
  };

  private ofFlat(document: FlatDocument): Pair[] {
    const pairs = this.selected?.map((name) => [name, document.get(name)] as const) ?? document;
    const shown: Pair[] = [];
    for (const [name, value] of pairs)
      if (value !== undefined) shown.push([name, this.markText(name, value)]);
    return shown;
  }

  private markText(path: Bytes, text: Bytes): Bytes {
    if (!this.markers.has(path)) return text;
    const array = arrayIn(text, this.parse);
    return array === undefined ? (this.mark(path, text) as Bytes) : print(this.mark(path, array));
  }

  private ofJson(stored: JsonObject): Pair[] {
    if (this.markers.size > 0) this.memory.take(measure(stored));
    const root = this.markers.size === 0 ? stored : copy(stored);
    for (const path of this.markers.keys()) {
      const steps = stepsOf(path);
      const [parent, value] = [valueAt(root, steps.slice(0, -1)), valueAt(root, steps)];
      if (isObject(parent) && value !== undefined)
        parent.set(steps[steps.length - 1], this.mark(path, value));
    }
    if (this.selected === undefined) return [[WHOLE, print(root)]];
    return this.selected.flatMap((path): Pair[] => {
      const value = valueAt(root, stepsOf(path));
      return value === undefined ? [] : [[path, isString(value) ? value : print(value)]];
    });
  }

  private mark(path: Bytes, value: Json): Json {
    const { open, close } = this.highlighting as Highlighting;
    const markString = (item: Json): Json =>
      isString(item) ? highlight(item, this.markers.get(path) ?? [], open, close, this.memory) : item;
    return isArray(value) ? value.map(markString) : markString(value);
  }
}
