/** The indexes of SEARCH.* and of FT.*. */
import { type Bytes, display, fromArray, fromText, toText } from "../api/bytes.js";
import { asBytes, asList, asMap, asPairs, type Reply } from "../api/replies.js";
import { formatCount } from "../ui/format.js";
import { contentOf, DROPPED, type Hit, type IndexKind, listed, MAX_HITS, readVector } from "./index-kind.js";

type Field = [name: Bytes, type: Bytes, options: Bytes];

/** JSON is a filter already. Other text is looked for in every text field. */
function toFilter(text: string, fields: Field[]): Bytes {
  if (text === "" || text.startsWith("{")) return fromText(text || "{}");
  const searched = fields.filter(([, type]) => type === "TEXT" || type === "HYBRID");
  if (searched.length === 0) throw new Error("This index has no text field, so give a filter as JSON.");
  return fromText(JSON.stringify({ $should: searched.map(([name]) => ({ [toText(name) ?? name]: text })) }));
}

function searchHit(reply: Reply): Hit {
  const [id, score, content] = asList(reply);
  return { id: asBytes(id), score: asBytes(score), content: contentOf(asList(content).flatMap(asPairs)) };
}

export const UPSTASH_SEARCH: IndexKind = {
  title: "SEARCH.*",
  list: async (client) =>
    asList(await client.call("SEARCH.LISTINDEXES")).map((index) => asBytes(asMap(index).get("name"))),
  async describe(client, name) {
    const [described, count] = await client.all([
      ["SEARCH.DESCRIBE", name],
      ["SEARCH.COUNT", name, "{}"],
    ]);
    if (described === null) throw new Error(DROPPED);
    const about = asMap(described);
    const type = asBytes(about.get("type")).toLowerCase();
    const source = `${type === "stream" ? "the stream" : `${type} keys under`} ${listed(about.get("prefixes"))}`;
    const fields = asList(about.get("schema")).map((field): Field => {
      const [fieldName, kind, ...options] = asList(field).map(asBytes);
      return [fieldName, kind, options.join(" ")];
    });
    return {
      facts: [
        `${formatCount(Number(count), "document")} from ${source}`,
        `Language: ${asBytes(about.get("language"))}`,
      ],
      fields,
      inputs: [["Query", 'Words, or a filter: {"field": {"$eq": 1}}']],
      async search([text]) {
        const filter = toFilter(text, fields);
        const [hits, total] = await client.all([
          ["SEARCH.QUERY", name, filter, "LIMIT", MAX_HITS],
          ["SEARCH.COUNT", name, filter],
        ]);
        if (hits === null) throw new Error(DROPPED);
        return { hits: asList(hits).map(searchHit), total: Number(total) };
      },
    };
  },
};

/** An attribute begins with its identifier, name and type, each after a label. */
function attributeField(attribute: Reply): Field {
  const [, identifier, , name, , type, ...options] = asList(attribute).map(asBytes);
  return [name, type, [...(identifier === name ? [] : ["FROM", identifier]), ...options].join(" ")];
}

/** The parameter `$vector`, in the number type of the field that the query compares it with. */
function vectorParameter(text: string, query: Bytes, fields: Field[]): Bytes[] {
  if (text === "") return [];
  const field = fields.find(([name, type]) => type === "VECTOR" && query.includes(`@${name}`));
  const numbers = (field?.[2].includes("FLOAT64") ? Float64Array : Float32Array).from(readVector(text));
  return ["PARAMS", "2", "vector", fromArray(new Uint8Array(numbers.buffer))];
}

export const REDIS_SEARCH: IndexKind = {
  title: "FT.*",
  list: async (client) => asList(await client.call("FT._LIST")).map(asBytes),
  async describe(client, name) {
    const about = asMap(await client.call("FT.INFO", name));
    const definition = asMap(about.get("index_definition"));
    const fields = asList(about.get("attributes")).map(attributeField);
    const vectors = fields.filter(([, type]) => type === "VECTOR").map(([field]) => field);
    const type = asBytes(definition.get("key_type")).toLowerCase();
    const prefixes = asList(definition.get("prefixes")).filter((prefix) => asBytes(prefix) !== "");
    const source = prefixes.length > 0 ? `${type} keys under ${listed(prefixes)}` : `all ${type} keys`;
    const failures = Number(about.get("hash_indexing_failures"));
    const nearest = `*=>[KNN ${MAX_HITS} @${display(vectors[0] ?? "")} $vector]`;
    return {
      facts: [
        `${formatCount(Number(about.get("num_docs")), "document")} from ${source}`,
        ...(failures > 0 ? [formatCount(failures, "indexing failure")] : []),
      ],
      fields,
      inputs: [
        ["Query", vectors.length > 0 ? `Words, or ${nearest}` : "Words, or @field:[1 10]"],
        ...(vectors.length > 0 ? [["Vector", "$vector: 0.1, 0.2, …"] as [string, string]] : []),
      ],
      async search([text, vector = ""]) {
        const query = fromText(text || (vector ? nearest : "*"));
        const knn = /KNN\s+\S+\s+@(\S+)(?:[^\]]*\sAS\s+([^\s\]]+))?/i.exec(query);
        const distance = knn ? (knn[2] ?? `__${knn[1]}_score`) : undefined;
        const options = [...(distance ? ["SORTBY", distance] : []), "LIMIT", 0, MAX_HITS, "DIALECT", 2];
        const parameters = vectorParameter(vector, query, fields);
        const [total, ...items] = asList(
          await client.call("FT.SEARCH", name, query, "WITHSCORES", ...options, ...parameters),
        );
        const hits = Array.from({ length: items.length / 3 }, (_, at): Hit => {
          const [id, score, values] = items.slice(3 * at);
          const shown = asPairs(values).filter(([field]) => field !== distance && !vectors.includes(field));
          const rank = distance ? asMap(values).get(distance) : score;
          return { id: asBytes(id), score: asBytes(rank), content: contentOf(shown) };
        });
        return { hits, total: Number(total), isByDistance: distance !== undefined };
      },
    };
  },
};
