/** FT.AGGREGATE and FT.CURSOR. */
import type { Bytes } from "../../../base/bytes.js";
import type { Args } from "../../../engine/command.js";
import { MapReply, OK, type Reply, ReplyError, record } from "../../../engine/reply.js";
import { ReplyList } from "../../../engine/reply-list.js";
import type { Session } from "../../../engine/session.js";
import { ticked } from "../../../search/grammar/syntax-error.js";
import { keyword } from "../../shared/arguments.js";
import { openIndex } from "../indexes/catalogue.js";
import { badArguments, OptionReader, unknownWord } from "../indexes/reading.js";
import { MAX_NAMES, namedFields, Request } from "../queries/request.js";
import { Results, resultsReply } from "../queries/results.js";
import { type Cursor, Cursors, MAX_IDLE_MS } from "./cursors.js";
import { Pipeline, withoutAt } from "./pipeline.js";
import { type Reducer, readReducer } from "./reducers.js";
import type { Row } from "./rows.js";
import { toReply, type Value } from "./value.js";

const MAX_STEPS = 1024;
const DEFAULT_SORTED_ROWS = 10;
const DEFAULT_CURSOR_ROWS = 1000;

class AggregateRequest extends Request {
  readonly steps: ((pipeline: Pipeline) => void)[] = [];
  addsScores = false;
  cursor: { count: number; idleMs: number } | undefined;

  /** The latest SORTBY since any GROUPBY. A later LIMIT lifts its default. */
  private sorting: { isLimited: boolean } | undefined;

  override read(word: Bytes, reader: OptionReader): void {
    const option = keyword(word);
    if (option === "ADDSCORES") this.addsScores = true;
    else if (option === "WITHCURSOR") this.readCursor(reader);
    else if (option === "LOAD") this.readLoad(reader);
    else if (option === "GROUPBY") this.readGrouping(reader);
    else if (option === "SORTBY") this.readOrder(reader);
    else if (option === "LIMIT") this.readLimit(reader);
    else if (option === "APPLY" || option === "FILTER") this.readExpression(option, reader);
    else super.read(word, reader);
    if (this.steps.length > MAX_STEPS)
      throw new ReplyError(`An aggregation may have at most ${MAX_STEPS} steps`);
  }

  private readCursor(reader: OptionReader): void {
    const cursor = { count: DEFAULT_CURSOR_ROWS, idleMs: MAX_IDLE_MS };
    for (;;) {
      if (reader.accept("COUNT")) cursor.count = reader.integer("COUNT", 1);
      else if (reader.accept("MAXIDLE")) cursor.idleMs = Math.min(reader.integer("MAXIDLE", 1), MAX_IDLE_MS);
      else break;
    }
    this.cursor = cursor;
  }

  private readLoad(reader: OptionReader): void {
    const fields = reader.accept("*") ? undefined : namedFields("LOAD", reader.counted("LOAD", MAX_NAMES));
    this.steps.push((pipeline) => (fields === undefined ? pipeline.loadAll() : pipeline.load(fields)));
  }

  private readExpression(option: "APPLY" | "FILTER", reader: OptionReader): void {
    const expression = reader.operand(option);
    const name = option === "APPLY" && reader.accept("AS") ? reader.operand("AS") : expression;
    this.steps.push((pipeline) =>
      option === "APPLY" ? pipeline.apply(expression, name) : pipeline.filter(expression),
    );
  }

  private readGrouping(reader: OptionReader): void {
    const names = reader.counted("GROUPBY", MAX_NAMES).map((word) => propertyName("GROUPBY", word));
    const reducers: Reducer[] = [];
    while (reducers.length < MAX_NAMES && reader.accept("REDUCE")) reducers.push(readReducer(reader));
    this.sorting = undefined;
    this.steps.push((pipeline) => pipeline.group(names, reducers));
  }

  private readOrder(outer: OptionReader): void {
    const keys: { name: Bytes; descends: boolean }[] = [];
    for (const reader = new OptionReader(outer.counted("SORTBY", MAX_NAMES), 0); reader.more; ) {
      const name = propertyName("SORTBY", reader.next());
      keys.push({ name, descends: !reader.accept("ASC") && reader.accept("DESC") });
    }
    const max = outer.accept("MAX") ? outer.integer("MAX") : 0;
    outer.accept("WITHCOUNT");
    const sorting = { isLimited: false };
    this.sorting = sorting;
    this.steps.push((pipeline) => {
      pipeline.sort(keys);
      if (max > 0 || !sorting.isLimited) pipeline.limit(0, max || DEFAULT_SORTED_ROWS);
    });
  }

  private readLimit(reader: OptionReader): void {
    const [offset, count] = [reader.integer("LIMIT"), reader.integer("LIMIT")];
    if (this.sorting !== undefined) this.sorting.isLimited = true;
    this.steps.push((pipeline) => pipeline.limit(offset, count));
  }
}

function propertyName(option: string, word: Bytes): Bytes {
  if (word.startsWith("@")) return withoutAt(word);
  throw badArguments(option, `Unknown property ${ticked(word)}. Did you mean ${ticked(`@${word}`)}?`);
}

function itemsOf({ values }: Row): Value[] {
  const items: Value[] = [];
  for (const [name, value] of values) if (value !== undefined) items.push(name, value);
  return items;
}

function rowsReply(
  session: Session,
  rows: readonly Value[][],
  total: number,
  warnings: readonly Bytes[],
): Reply {
  const list = new ReplyList(session);
  if (session.protocol === 2) list.add(total);
  for (const row of rows) {
    const items = row.map(toReply);
    list.add(session.protocol === 2 ? items : record({ extra_attributes: new MapReply(items), values: [] }));
  }
  return session.protocol === 2 ? list.finish() : resultsReply(list.finish(), total, warnings);
}

/** The rows leave the cursor only once their reply is made, since that may be refused. */
function nextPage(session: Session, { rows, count, warnings }: Cursor, total?: number): Reply {
  const page = rows.slice(-count).reverse();
  const reply = rowsReply(session, page, total ?? page.length, warnings);
  rows.length -= page.length;
  return reply;
}

export function aggregate(session: Session, args: Args): Reply {
  const found = openIndex(session, args);
  const request = new AggregateRequest();
  for (const reader = new OptionReader(args, 3); reader.more; ) request.read(reader.next(), reader);
  const results = new Results(session, found, args[2], request);
  const pipeline = new Pipeline(session, found, results, request, request.addsScores);
  for (const step of request.steps) step(pipeline);
  const rows = pipeline.rows.map(itemsOf);
  if (request.cursor === undefined) return rowsReply(session, rows, pipeline.total, results.warnings);
  const cursor = { ...request.cursor, rows: rows.reverse(), warnings: results.warnings };
  const page = nextPage(session, cursor, pipeline.total);
  return [page, rows.length === 0 ? 0 : session.engine.service(Cursors).open(found, cursor)];
}

/** FT.CURSOR READ index cursor [COUNT count] */
export function readCursor(session: Session, args: Args): Reply {
  const found = openIndex(session, args, undefined, args[2]);
  const reader = new OptionReader(args, 3);
  const id = reader.integer("CURSOR");
  const count = reader.accept("COUNT") ? reader.integer("COUNT", 1) : undefined;
  if (reader.more) throw unknownWord(reader.next());
  const cursors = session.engine.service(Cursors);
  const cursor = cursors.find(found, id);
  if (cursor === undefined) throw new ReplyError(`Cursor not found, id: ${id}`);
  cursor.count = count ?? cursor.count;
  const page = nextPage(session, cursor);
  if (cursor.rows.length === 0) cursors.close(id);
  return [page, cursor.rows.length === 0 ? 0 : id];
}

export function deleteCursor(session: Session, args: Args): Reply {
  const found = openIndex(session, args, undefined, args[2]);
  const id = new OptionReader(args, 3).integer("CURSOR");
  const cursors = session.engine.service(Cursors);
  if (cursors.find(found, id) === undefined) throw new ReplyError("Cursor does not exist");
  cursors.close(id);
  return OK;
}
