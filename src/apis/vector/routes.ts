/** Each route of an index: how its body becomes a VINDEX command, and the command's reply its result. */
import { asBytes, type Bytes, EMPTY } from "../../base/bytes.js";
import { checkLimit, readFilter, wrongDimension } from "../../commands/vectors/records/access.js";
import type { Hit } from "../../commands/vectors/records/queries.js";
import type { Description, Row } from "../../commands/vectors/records/reads.js";
import type { Session } from "../../engine/session.js";
import { quote } from "../../values/json/strings.js";
import { isArray, type Json } from "../../values/json/value.js";
import type { IndexSettings } from "../../values/vector/record-index.js";
import { eachOf, Fields, readId, unprocessable, wrongInput } from "./body.js";
import { type Embed, embedDense, embedSparse } from "./embedding.js";
import { printHits, printInfo, printList, printRow } from "./results.js";

export interface Call {
  readonly session: Session;
  readonly namespace: Bytes;
  readonly body: Json;
  readonly parameters: URLSearchParams;
  readonly embed: Embed;
  /** The index's, as they are now. */
  settings(): IndexSettings;
}

export interface Route {
  /** The subcommand, if it is not the route's name. */
  readonly command?: string;
  /** Whether a namespace may follow the route's name. */
  readonly isNamespaced: boolean;
  /** The command's arguments after the index's key. */
  words(call: Call): Bytes[] | Promise<Bytes[]>;
  /** The reply as JSON. */
  print(reply: never, call: Call): string;
}

type Vectors = [dense: Bytes, sparse: Bytes];

const DEFAULT_TOP_K = 10;
const DEFAULT_MAX_IDLE_SECONDS = 3600;
const IDS = asBytes("IDS");
const PREFIX = asBytes("PREFIX");
const FILTER = asBytes("FILTER");

const success = (): string => '"Success"';

function givenVectors(call: Call, fields: Fields): Vectors {
  const dense = fields.dense();
  if (dense === EMPTY && call.settings().type !== "SPARSE")
    throw wrongDimension(0, call.settings().dimension);
  return [dense ?? EMPTY, fields.sparse() ?? EMPTY];
}

/** Each item's `data`, on every side that the index has and that a query's `queryMode` asks for. */
async function embeddedVectors(
  call: Call,
  items: readonly Fields[],
  areQueries: boolean,
): Promise<Vectors[]> {
  const settings = call.settings();
  const wanted = items.map((fields) => {
    if (fields.has("vector") || fields.has("sparseVector"))
      throw unprocessable("This route embeds the data, and takes no vector or sparseVector");
    const text = fields.neededText("data");
    const mode = areQueries ? fields.choice("queryMode", "HYBRID", "DENSE", "SPARSE") : "HYBRID";
    const sides = [mode, settings.type];
    if (!areQueries) checkLimit(call.session, "data size", text.length);
    if (sides.includes("DENSE") && sides.includes("SPARSE"))
      throw unprocessable(`The queryMode ${mode} does not suit a ${settings.type.toLowerCase()} index`);
    const sparse = sides.includes("DENSE") ? EMPTY : embedSparse(settings, text, areQueries);
    return { text, sparse, isDense: !sides.includes("SPARSE") };
  });
  const texts = wanted.flatMap(({ text, isDense }) => (isDense ? [text] : []));
  const dense = await embedDense(settings, call.embed, texts);
  let next = 0;
  return wanted.map(({ sparse, isDense }) => [isDense ? dense[next++] : EMPTY, sparse]);
}

/** Where a route's vectors come from. The rest of each item is read first, so a bad one costs no embedding. */
type VectorSource = (
  call: Call,
  items: readonly Fields[],
  areQueries: boolean,
  finish: (vectors: Vectors[]) => Bytes[],
) => Bytes[] | Promise<Bytes[]>;

const GIVEN: VectorSource = (call, items, _, finish) =>
  finish(items.map((fields) => givenVectors(call, fields)));
const EMBEDDED: VectorSource = (call, items, areQueries, finish) =>
  embeddedVectors(call, items, areQueries).then(finish);

function recordWords(
  call: Call,
  head: Bytes[],
  items: readonly Fields[],
  source: VectorSource,
): Bytes[] | Promise<Bytes[]> {
  checkLimit(call.session, "batch write", items.length);
  const parts = items.map((fields) => [fields.id(), fields.metadata(), fields.data()]);
  for (const [, metadata] of parts) checkLimit(call.session, "metadata size", metadata.length);
  return source(call, items, false, (vectors) =>
    head.concat(parts.flatMap(([id, metadata, data], at) => [id, ...vectors[at], metadata, data])),
  );
}

function queryWords(
  call: Call,
  head: Bytes[],
  items: readonly Fields[],
  source: VectorSource,
): Bytes[] | Promise<Bytes[]> {
  const options = items.map((fields) => [
    fields.count("topK", 1, DEFAULT_TOP_K),
    fields.text("filter") ?? EMPTY,
    fields.includes(),
    fields.choice("weightingStrategy", "", "IDF"),
    fields.choice("fusionAlgorithm", "RRF", "DBSF"),
  ]);
  if (source === EMBEDDED) {
    for (const [, filter] of options) readFilter(call.session, filter);
    checkLimit(
      call.session,
      "read",
      options.reduce((sum, [topK]) => sum + Number(topK), 0),
    );
  }
  return source(call, items, true, (vectors) =>
    head.concat(options.flatMap((rest, at) => [...vectors[at], ...rest])),
  );
}

function upsert(source: VectorSource): Route {
  return {
    command: "upsert",
    isNamespaced: true,
    words: (call) =>
      recordWords(call, [call.namespace, call.settings().denseModel], eachOf(call.body), source),
    print: success,
  };
}

/** An array of one query gets the flat form too. */
function query(source: VectorSource): Route {
  return {
    command: "query",
    isNamespaced: true,
    words: (call) => queryWords(call, [call.namespace], eachOf(call.body), source),
    print: (lists: Hit[][]) => (lists.length === 1 ? printHits(lists[0]) : printList(lists, printHits)),
  };
}

function resumableQuery(source: VectorSource): Route {
  return {
    command: "resumable-query",
    isNamespaced: true,
    words(call) {
      const fields = new Fields(call.body);
      return queryWords(
        call,
        [call.namespace, fields.count("maxIdle", 1, DEFAULT_MAX_IDLE_SECONDS)],
        [fields],
        source,
      );
    },
    print: ([uuid, hits]: [Bytes, Hit[]]) => `{"uuid":"${uuid}","scores":${printHits(hits)}}`,
  };
}

/** On an index with a model, new data without vectors also replaces the vectors. */
function updateWords(call: Call): Bytes[] | Promise<Bytes[]> {
  const fields = new Fields(call.body);
  const { type, denseModel, sparseModel } = call.settings();
  const hasModels =
    (type === "SPARSE" || denseModel !== EMPTY) && (type === "DENSE" || sparseModel !== EMPTY);
  const hasVectors = fields.has("vector") || fields.has("sparseVector");
  if (!hasVectors && !fields.has("data") && !fields.has("metadata"))
    throw unprocessable("An update needs a vector, a sparseVector, data or metadata");
  const head = [call.namespace, fields.choice("metadataUpdateMode", "OVERWRITE", "PATCH")];
  return recordWords(call, head, [fields], hasModels && !hasVectors && fields.has("data") ? EMBEDDED : GIVEN);
}

function fetchWords({ body, namespace }: Call): Bytes[] {
  const fields = new Fields(body);
  const [ids, prefix] = [fields.ids(), fields.text("prefix")];
  const head = [namespace, fields.includes()];
  if (ids !== undefined && !prefix) return head.concat(IDS, ids);
  if (ids === undefined && prefix !== undefined) return head.concat(PREFIX, prefix);
  throw unprocessable("Only one of ids or prefix must be provided.");
}

/** An empty prefix or filter counts as none, so that a slip cannot delete everything. */
function deleteWords({ body, namespace }: Call): Bytes[] {
  if (isArray(body)) return [namespace, IDS].concat(body.map((id, at) => readId(id, `[${at}]`)));
  const fields = new Fields(body);
  const [ids, prefix, filter] = [fields.ids(), fields.text("prefix"), fields.text("filter")];
  if ([ids, prefix, filter].filter(Boolean).length !== 1)
    throw unprocessable("Only and only one of the ids, prefix, or filter must be provided.");
  if (ids !== undefined) return [namespace, IDS].concat(ids);
  return prefix ? [namespace, PREFIX, prefix] : [namespace, FILTER, filter as Bytes];
}

function resetWords({ namespace, parameters }: Call): Bytes[] {
  const all = parameters.get("all") ?? "false";
  if (!["", "true", "false"].includes(all)) throw wrongInput("all must be true or false, or have no value");
  if (all !== "false" && namespace !== EMPTY) throw wrongInput("reset takes a namespace or ?all, not both");
  return all === "false" ? [namespace] : [];
}

export const ROUTES: Readonly<Record<string, Route>> = {
  upsert: upsert(GIVEN),
  "upsert-data": upsert(EMBEDDED),
  query: query(GIVEN),
  "query-data": query(EMBEDDED),
  "resumable-query": resumableQuery(GIVEN),
  "resumable-query-data": resumableQuery(EMBEDDED),
  "resumable-query-next": {
    isNamespaced: false,
    words({ body }) {
      const fields = new Fields(body);
      return [fields.neededText("uuid"), fields.count("additionalK", 1)];
    },
    print: printHits,
  },
  "resumable-query-end": {
    isNamespaced: false,
    words: ({ body }) => [new Fields(body).neededText("uuid")],
    print: success,
  },
  fetch: {
    isNamespaced: true,
    words: fetchWords,
    print: (rows: (Row | null)[]) => printList(rows, printRow),
  },
  range: {
    isNamespaced: true,
    words({ body, namespace }) {
      const fields = new Fields(body);
      const page = [fields.count("cursor", 0, 0), fields.count("limit", 1), fields.text("prefix") ?? EMPTY];
      return [namespace, fields.includes(), ...page];
    },
    print: ([cursor, rows]: [Bytes, Row[]]) =>
      `{"nextCursor":"${cursor}","vectors":${printList(rows, printRow)}}`,
  },
  random: {
    isNamespaced: true,
    words: ({ namespace }) => [namespace],
    print: (row: Row | null) => printRow(row),
  },
  update: { isNamespaced: true, words: updateWords, print: (count: number) => `{"updated":${count}}` },
  delete: { isNamespaced: true, words: deleteWords, print: (count: number) => `{"deleted":${count}}` },
  reset: { isNamespaced: true, words: resetWords, print: success },
  "delete-namespace": { isNamespaced: true, words: ({ namespace }) => [namespace], print: success },
  "rename-namespace": {
    isNamespaced: false,
    words({ body }) {
      const fields = new Fields(body);
      const replaces = asBytes(fields.flag("deleteExisting") ? "1" : "0");
      return [fields.neededText("namespace"), fields.neededText("newNamespace"), replaces];
    },
    print: (count: number) => `{"renamed":${count === 1}}`,
  },
  "list-namespaces": {
    command: "info",
    isNamespaced: false,
    words: () => [],
    print: ([, , , counts]: Description) => printList(counts, ([name]) => quote(name)),
  },
  info: {
    isNamespaced: false,
    words: () => [],
    print: (description: Description, call) => printInfo(description, call.settings()),
  },
};
