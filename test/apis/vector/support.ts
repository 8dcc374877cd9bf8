import { Index } from "@upstash/vector";
import { onTestFinished } from "vitest";
import { createDatabase } from "../../../src/index.js";

/** Raw requests through any `fetch`. `ask` gives a route's result, and throws its status and error. */
export function vectorApi(fetch, token?: string) {
  const send = async (path, body?, method = "POST") => {
    const isRaw = typeof body === "string" || body instanceof Uint8Array;
    const headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
    const response = await fetch(path, { method, headers, body: isRaw ? body : JSON.stringify(body) });
    const text = await response.text();
    return { status: response.status, text, json: text && JSON.parse(text) };
  };
  const ask = async (route, body?, index = "default") => {
    const { status, json } = await send(`/_/vector/${index}/${route}`, body);
    if (status !== 200) throw new Error(`${json.status} ${json.error}`);
    return json.result;
  };
  /** The published SDK, on a new index. */
  const create = async (settings) => {
    const { name = "default" } = settings;
    const { status, text } = await send("/_/vector-indexes", { name, ...settings });
    if (status !== 200) throw new Error(text);
    return new Index({
      request: async ({ path, body }) => ({ result: await ask(path.join("/"), body, name) }),
    });
  };
  return { send, ask, create };
}

export function vectorDatabase(options = {}) {
  const db = createDatabase(options);
  onTestFinished(() => db.close());
  return { db, ...vectorApi(db.fetch) };
}

export const apiOf = (server, token = server.token) =>
  vectorApi((path, init) => fetch(server.url + path, init), token);

export const idsOf = (records) => records.map((record) => record?.id ?? null);
