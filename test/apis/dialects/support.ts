import { testServer } from "../../support/server.js";

/** `ask("POST strings/set", body)` gives the status and the response's text. A string is sent as it is. */
export function client({ url, token }, base: string) {
  const request = (line: string, body = undefined, headers = {}, init = {}) => {
    const [method, path] = line.split(" ");
    return fetch(`${url}${base}/${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, ...headers },
      body: typeof body === "string" ? body : JSON.stringify(body),
      ...init,
    });
  };
  const ask = async (...args: Parameters<typeof request>) => {
    const response = await request(...args);
    return [response.status, await response.text()];
  };
  /** The data of a success, or the status and code of a failure. */
  const data = async (...args: Parameters<typeof request>) => {
    const [status, text] = await ask(...args);
    const parsed = JSON.parse(text);
    return parsed.ok === false
      ? `${status} ${parsed.error.code}`
      : Array.isArray(parsed)
        ? parsed
        : parsed.data;
  };
  return { request, ask, data };
}

export async function serveDialect(base: string, options = {}) {
  const server = await testServer({ dialect: "smallplate,lightkv", clock: "manual", ...options });
  return { server, db: server.db, ...client(server, base) };
}
