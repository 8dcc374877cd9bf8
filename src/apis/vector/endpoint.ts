/** Embeddings from an OpenAI-compatible endpoint. */
import { web } from "../../base/host.js";
import type { Embedder } from "../../library/api.js";

/** What the default index asks for when the URL's fragment names no model. */
const USUAL_MODEL = "text-embedding-3-small";

/** The smallest limit among the usual servers. */
const TEXTS_PER_REQUEST = 32;
const TIMEOUT_MS = 60_000;
const MAX_SHOWN_LENGTH = 300;

export function modelIn(url: string): string {
  return new URL(url).hash.slice(1) || USUAL_MODEL;
}

/** A server's root and an API's base URL, such as `/v1`, lead to the endpoint too. */
function endpointOf(url: string): URL {
  const endpoint = new URL(url);
  const path = endpoint.pathname.replace(/\/$/, "") || "/v1";
  endpoint.pathname = path.endsWith("/embeddings") ? path : `${path}/embeddings`;
  endpoint.hash = "";
  return endpoint;
}

/** Its errors reach the API's clients, so they show neither the URL nor the key. */
export function endpointEmbedder(url: string, key: string | undefined, timeoutMs = TIMEOUT_MS): Embedder {
  const endpoint = endpointOf(url);
  const headers = { "Content-Type": "application/json", ...(key && { Authorization: `Bearer ${key}` }) };
  const shown = (text: string): string => (key ? text.replaceAll(key, "…") : text).slice(0, MAX_SHOWN_LENGTH);

  async function post(body: string): Promise<[Response, string]> {
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      const response = await web().fetch(endpoint, {
        method: "POST",
        headers,
        body,
        signal,
        redirect: "manual",
      });
      return [response, await response.text()];
    } catch (error) {
      if (signal.aborted) throw new Error(`the endpoint did not answer within ${timeoutMs / 1000} s`);
      const { message, code } = ((error as Error).cause ?? error) as Error & { code?: string };
      throw new Error(`the endpoint could not be reached (${shown(code ?? message)})`);
    }
  }

  return async (texts, model) => {
    const vectors: number[][] = [];
    for (let start = 0; start < texts.length; start += TEXTS_PER_REQUEST) {
      const input = texts.slice(start, start + TEXTS_PER_REQUEST);
      const [response, text] = await post(JSON.stringify({ model, input }));
      if (!response.ok) throw new Error(`the endpoint answered ${response.status}: ${shown(text)}`);
      const embeddings = embeddingsIn(text);
      if (embeddings === undefined)
        throw new Error(`the endpoint's answer has no data[].embedding: ${shown(text)}`);
      if (embeddings.length !== input.length)
        throw new Error(`the endpoint gave ${embeddings.length} vectors for ${input.length} texts`);
      vectors.push(...embeddings);
    }
    return vectors;
  };
}

/** In the order of the texts, which `index` gives if it is there. */
function embeddingsIn(text: string): number[][] | undefined {
  try {
    const { data } = JSON.parse(text) as { data: { index?: number; embedding: number[] }[] };
    const embeddings = data
      .toSorted((a, b) => (a.index ?? 0) - (b.index ?? 0))
      .map(({ embedding }) => embedding);
    return embeddings.every(Array.isArray) ? embeddings : undefined;
  } catch {
    return undefined;
  }
}
