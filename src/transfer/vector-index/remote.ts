/** An index behind Upstash Vector's REST API, which may be Upstash's own or Stashling's. */
import { quoteBytes } from "../../base/byte-text.js";
import { asBytes, type Bytes, EMPTY, fromBuffer, fromText, toBuffer, toText } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import { parseJson } from "../../values/json/parse.js";
import { quote } from "../../values/json/strings.js";
import { isArray, isObject, isString, type Json, type JsonObject } from "../../values/json/value.js";
import type { RestAddress } from "../address.js";
import { TIMEOUT_MS } from "../clients/client.js";
import { connectionFailure } from "../clients/resp.js";
import type { Report } from "../report.js";
import {
  type Heading,
  type IndexSource,
  type IndexTarget,
  idOf,
  memberOf,
  type Page,
  type Settings,
  toJson,
  toPlain,
} from "./sides.js";

/** The server's base URL, and the index's name. */
export const ON_STASHLING = /^(.*)\/_\/vector\/([^/]+)$/;

export const PAGE_RECORDS = 100;
const MAX_BODY_BYTES = 4 * 1024 * 1024;
const RETRY_PAUSES_MS = [200, 1000, 5000];

interface Info {
  readonly indexType?: string;
  readonly vectorCount: number;
  readonly dimension: number;
  readonly similarityFunction: string;
  readonly denseIndex?: { readonly embeddingModel?: string };
  readonly sparseIndex?: { readonly embeddingModel?: string };
}

class StatusError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

class Remote {
  private hasAnswered = false;

  constructor(readonly address: RestAddress) {}

  get maker(): Heading["madeBy"] {
    return ON_STASHLING.test(this.address.base) ? "stashling" : "upstash";
  }

  async settings(): Promise<Settings> {
    const info = toPlain<Info | null>(await this.ask("info"));
    if (typeof info?.vectorCount !== "number") throw this.strange();
    const { indexType: type = "DENSE", dimension, similarityFunction } = info;
    return {
      type,
      ...(type !== "SPARSE" && { dimension: dimension || undefined, similarityFunction }),
      embeddingModel: info.denseIndex?.embeddingModel || undefined,
      sparseEmbeddingModel: info.sparseIndex?.embeddingModel || undefined,
    };
  }

  async ask(route: string, body = "[]", namespace = EMPTY): Promise<Json> {
    // A URL would take either for a step in its path.
    if (namespace === "." || namespace === "..")
      throw new Error(`No URL can name the namespace ${namespace}.`);
    const path = namespace === EMPTY ? route : `${route}/${encodeURIComponent(toText(namespace))}`;
    const result = memberOf(await this.post(`${this.address.base}/${path}`, body), "result");
    if (result === undefined) throw this.strange();
    return result;
  }

  /** Every request of a copy can be repeated safely. */
  async post(url: string, body: string): Promise<Json> {
    for (const pause of this.hasAnswered ? RETRY_PAUSES_MS : []) {
      try {
        return await this.postOnce(url, body);
      } catch (error) {
        if (error instanceof StatusError && ![429, 500, 502, 503, 504].includes(error.status)) throw error;
      }
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
    return this.postOnce(url, body);
  }

  strange(): Error {
    return new Error(`${this.address.label} does not answer as a vector index does.`);
  }

  private async postOnce(url: string, body: string): Promise<Json> {
    const { label, token } = this.address;
    const [status, text] = await fetch(url, {
      method: "POST",
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
      body: new Uint8Array(toBuffer(asBytes(body))),
      // Following one would send the data to a host that the user did not name.
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
      .then(
        async (response) =>
          [response.status, fromBuffer(new Uint8Array(await response.arrayBuffer()))] as const,
      )
      .catch((error: Error) => Promise.reject(connectionFailure(label, error.cause ?? error)));
    this.hasAnswered = true;
    const answer = parsedOrNull(text);
    if (status === 200) return answer;
    const reason = memberOf(answer, "error");
    const detail = isString(reason) ? `: ${quoteBytes(reason).replaceAll(token, "***")}` : ".";
    throw new StatusError(
      status,
      status === 401 ? `${label} refused the token.` : `${label} answered with status ${status}${detail}`,
    );
  }
}

function parsedOrNull(text: Bytes): Json {
  try {
    return parseJson(text).value;
  } catch (thrown) {
    if (thrown instanceof Refusal) return null;
    throw thrown;
  }
}

export async function readRemote(address: RestAddress): Promise<IndexSource> {
  const remote = new Remote(address);
  return {
    heading: { index: await remote.settings(), madeBy: remote.maker },
    async *pages() {
      const namespaces = await remote.ask("list-namespaces");
      if (!isArray(namespaces) || !namespaces.every(isString)) throw remote.strange();
      for (const namespace of namespaces) yield* pagesOf(remote, namespace);
    },
    close: () => undefined,
  };
}

async function* pagesOf(remote: Remote, namespace: Bytes): AsyncIterable<Page> {
  const includes = '"includeVectors":true,"includeMetadata":true,"includeData":true';
  for (let cursor = asBytes("0"); cursor !== EMPTY; ) {
    const page = await remote.ask(
      "range",
      `{"cursor":${quote(cursor)},"limit":${PAGE_RECORDS},${includes}}`,
      namespace,
    );
    const [records, next] = [memberOf(page, "vectors"), memberOf(page, "nextCursor")];
    if (!isArray(records) || !records.every(isObject) || !isString(next) || next === cursor)
      throw remote.strange();
    yield { namespace, records };
    cursor = next;
  }
}

export async function writeRemote(
  address: RestAddress,
  heading: Heading | undefined,
  report: Report,
): Promise<IndexTarget> {
  const remote = new Remote(address);
  if (heading === undefined) await remote.settings();
  else await prepare(remote, heading, report);
  return {
    async holds({ namespace, records }) {
      const found = await remote.ask(
        "fetch",
        `{"ids":[${records.map((record) => quote(idOf(record)))}]}`,
        namespace,
      );
      if (!isArray(found) || found.length !== records.length) throw remote.strange();
      return found.map((record) => record !== null);
    },
    write: (page) => upsert(remote, page),
    commit: async () => undefined,
    close: async () => undefined,
  };
}

/** Makes the index if it is Stashling's and missing, and sees that it can take the source's records. */
async function prepare(remote: Remote, { index, madeBy }: Heading, report: Report): Promise<void> {
  const { base, label } = remote.address;
  const [, server, name] = ON_STASHLING.exec(base) ?? [];
  if (server !== undefined) {
    const sparseEmbeddingModel = index.sparseEmbeddingModel === "BM25" ? "BM25" : undefined;
    const body = fromText(JSON.stringify({ ...index, sparseEmbeddingModel, name }));
    await remote
      .post(`${server}/_/vector-indexes`, body)
      .catch((error: StatusError) => error.status === 409 || Promise.reject(error));
  }
  const target = await remote.settings();
  for (const member of ["type", "dimension", "similarityFunction"] as const) {
    if (index[member] !== undefined && target[member] !== undefined && index[member] !== target[member])
      throw new Error(
        `The ${member} of ${label} is ${target[member]}, and the source's is ${index[member]}.`,
      );
  }
  const hasOtherBm25 =
    index.sparseEmbeddingModel === "BM25" && madeBy !== undefined && madeBy !== remote.maker;
  const models = (["embeddingModel", "sparseEmbeddingModel"] as const).filter(
    (member) => index[member] && index[member] !== target[member],
  );
  if (hasOtherBm25 || models.length > 0)
    report.warn(
      `${label} does not embed texts as the source did, so text queries will not find these records until their data is upserted again.`,
    );
}

/** Records with data and no vectors go to the route that embeds. */
async function upsert(remote: Remote, { namespace, records }: Page): Promise<void> {
  const routeOf = (record: JsonObject): string =>
    (memberOf(record, "vector") ?? memberOf(record, "sparseVector")) || memberOf(record, "data") === undefined
      ? "upsert"
      : "upsert-data";
  let batch: Bytes[] = [];
  let bytes = 0;
  for (const [at, record] of records.entries()) {
    bytes += batch[batch.push(toJson(record)) - 1].length;
    const next = records[at + 1];
    if (next !== undefined && bytes < MAX_BODY_BYTES && routeOf(next) === routeOf(record)) continue;
    await remote.ask(routeOf(record), `[${batch}]`, namespace).catch((error: Error) => {
      const first = quoteBytes(idOf(records[at + 1 - batch.length]));
      throw new Error(`The batch that starts with the record ${first} failed. ${error.message}`);
    });
    [batch, bytes] = [[], 0];
  }
}
