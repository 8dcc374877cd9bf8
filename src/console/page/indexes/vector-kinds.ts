/** The indexes of the Upstash Vector API and of VECTOR.*. */
import { fromText } from "../api/bytes.js";
import type { Client } from "../api/client.js";
import { asBytes, asList, asMap, asPairs } from "../api/replies.js";
import { Scan } from "../keys/scan.js";
import { formatCount } from "../ui/format.js";
import { DROPPED, type IndexKind, MAX_HITS, readVector, vectorIn } from "./index-kind.js";

const MAX_LISTED_KEYS = 200;
const VECTOR_EXAMPLE = "A vector: 0.1, 0.2, …";

interface ApiIndex {
  readonly name: string;
  readonly type: string;
  readonly vectorCount: number;
  readonly dimension?: number;
  readonly similarityFunction?: string;
  readonly embeddingModel?: string;
  readonly sparseEmbeddingModel?: string;
}

interface ApiHit {
  readonly id: string;
  readonly score: number;
  readonly data?: string;
  readonly metadata?: object;
}

async function apiIndexes(client: Client): Promise<ApiIndex[]> {
  return (await client.json<{ indexes: ApiIndex[] }>("GET", "_/vector-indexes")).indexes;
}

/** A JSON object gives the request's members, such as `sparseVector`. */
function queryMembers(text: string, hasModel: boolean): object {
  if (text.startsWith("{")) return JSON.parse(text);
  const vector = hasModel ? (text.startsWith("[") ? vectorIn(text) : undefined) : readVector(text);
  return vector ? { vector } : { data: text };
}

export const VECTOR_API: IndexKind = {
  title: "Upstash Vector",
  list: async (client) => (await apiIndexes(client)).map(({ name }) => name),
  async describe(client, name) {
    const index = (await apiIndexes(client)).find((candidate) => candidate.name === name);
    if (index === undefined) throw new Error(DROPPED);
    const { type, vectorCount, dimension, similarityFunction, embeddingModel, sparseEmbeddingModel } = index;
    const models = [embeddingModel, sparseEmbeddingModel].filter(Boolean).join(" and ");
    const sparseExample = '{"sparseVector": {"indices": [1], "values": [0.5]}}';
    return {
      facts: [
        formatCount(vectorCount, `${type.toLowerCase()} vector`),
        dimension === undefined ? "" : formatCount(dimension, "dimension"),
        similarityFunction?.toLowerCase().replace("_", " ") ?? "",
        models && `embedded by ${models}`,
      ].filter(Boolean),
      inputs: [
        ["Query", models ? "Text, or [0.1, 0.2, …]" : type === "SPARSE" ? sparseExample : VECTOR_EXAMPLE],
        ["Filter", "Filter: year > 1900"],
        ["Namespace", "Namespace"],
      ],
      async search([text, filter, namespace]) {
        const members = queryMembers(text, models !== "");
        const route = `${"data" in members ? "query-data" : "query"}${namespace && `/${encodeURIComponent(namespace)}`}`;
        const body = { topK: MAX_HITS, includeMetadata: true, includeData: true, filter, ...members };
        const { result } = await client.json<{ result: ApiHit[] }>("POST", `_/vector/${name}/${route}`, body);
        const hits = result.map(({ id, score, data, metadata }) => ({
          id: fromText(id),
          score: `${score}`,
          content: fromText([data, metadata && JSON.stringify(metadata)].filter(Boolean).join(" ")),
        }));
        return { hits };
      },
    };
  },
};

export const VECTOR_KEYS: IndexKind = {
  title: "VECTOR.*",
  async list(client) {
    const scan = new Scan(client, ["TYPE", "vector"], () => undefined);
    await scan.reach(MAX_LISTED_KEYS);
    if (scan.error !== undefined) throw new Error(scan.error);
    return scan.keys.map(({ name }) => name);
  },
  async describe(client, name) {
    const [info, count] = await client.all([
      ["VECTOR.INFO", name],
      ["VECTOR.COUNT", name],
    ]);
    if (info === null) throw new Error(DROPPED);
    const about = asMap(info);
    return {
      facts: [
        formatCount(Number(count), "vector"),
        formatCount(Number(about.get("dimension")), "dimension"),
        asBytes(about.get("metric")).toLowerCase(),
      ],
      inputs: [["Query", VECTOR_EXAMPLE]],
      async search([text]) {
        const vector = readVector(text);
        const found = await client.call(
          "VECTOR.QUERY",
          name,
          "TOPK",
          MAX_HITS,
          "VALUES",
          vector.length,
          ...vector,
        );
        const pairs = asList(found).flatMap(asPairs);
        return { hits: pairs.map(([id, score]) => ({ id, score: asBytes(score) })) };
      },
    };
  },
};
