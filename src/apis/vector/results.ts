/** The replies of VINDEX as the API's JSON. Metadata and data are JSON already, and go in as they are. */
import { type Bytes, EMPTY, fromText, toText } from "../../base/bytes.js";
import type { Hit } from "../../commands/vectors/records/queries.js";
import type { Description, Row } from "../../commands/vectors/records/reads.js";
import { decodeVector, shortDecimal } from "../../search/vector/floats.js";
import { decodeSparse } from "../../search/vector/sparse.js";
import { quote } from "../../values/json/strings.js";
import type { IndexSettings } from "../../values/vector/record-index.js";

export function printList<Item>(items: readonly Item[], print: (item: Item) => string): string {
  return `[${items.map((item) => print(item)).join(",")}]`;
}

function printFloats(floats: Iterable<number>): string {
  return JSON.stringify(Array.from(floats, shortDecimal));
}

export function printRow(row: Row | null, score?: number): string {
  if (row === null) return "null";
  const [id, dense, encodedSparse, metadata, data] = row;
  const sparse = decodeSparse(encodedSparse);
  let text = `{"id":${quote(id)}`;
  if (score !== undefined) text += `,"score":${shortDecimal(score)}`;
  if (dense !== EMPTY) text += `,"vector":${printFloats(decodeVector(dense) as Float32Array)}`;
  if (sparse)
    text += `,"sparseVector":{"indices":[${sparse.indices}],"values":${printFloats(sparse.values)}}`;
  if (metadata !== EMPTY) text += `,"metadata":${metadata}`;
  if (data !== EMPTY) text += `,"data":${data}`;
  return `${text}}`;
}

export function printHits(hits: readonly Hit[]): string {
  return printList(hits, ([row, score]) => printRow(row, score.value));
}

export function countRecords([, , , namespaces]: Description): number {
  return namespaces.reduce((sum, [, count]) => sum + count, 0);
}

/** Records are indexed at once, so none is ever pending. */
export function printInfo(description: Description, settings: IndexSettings): Bytes {
  const [, , indexSize, counts] = description;
  const { type, dimension, similarity: similarityFunction } = settings;
  const denseIndex = { dimension, similarityFunction, embeddingModel: toText(settings.denseModel) };
  const info = {
    vectorCount: countRecords(description),
    pendingVectorCount: 0,
    indexSize,
    dimension,
    similarityFunction,
    indexType: type,
    ...(type !== "SPARSE" && { denseIndex }),
    ...(type !== "DENSE" && { sparseIndex: { embeddingModel: settings.sparseModel } }),
    namespaces: Object.fromEntries(
      counts.map(([name, vectorCount]) => [toText(name), { vectorCount, pendingVectorCount: 0 }]),
    ),
  };
  return fromText(JSON.stringify(info));
}
