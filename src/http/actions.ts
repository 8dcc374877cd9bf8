/** Routes that take and give JSON, declared as a table. */
import { fromText } from "../base/bytes.js";
import { MalformedBody, toPlainUtf8 } from "./body-encoding.js";
import { HttpError } from "./http.js";
import { type HttpRequest, type HttpResponse, jsonResponse } from "./service.js";

/** By method and path below `/_/`, as in `DELETE faults/*`. An action is given what stood for the star. */
export type Actions = Record<string, (id: string) => unknown>;

/** Descriptions and options are small, and parsing a large one would stall every client. */
const MAX_JSON_BYTES = 64 * 1024;

export function refusal(status: number, message: string): HttpError {
  return new HttpError(status, fromText(`ERR ${message}`));
}

/** No body counts as an empty object. */
export function jsonBody(body: Buffer): Record<string, unknown> {
  if (body.length > MAX_JSON_BYTES) throw refusal(413, `The body is larger than ${MAX_JSON_BYTES} bytes`);
  let value: unknown;
  try {
    value = JSON.parse(toPlainUtf8(body).toString() || "{}");
  } catch (error) {
    const reason = error instanceof MalformedBody ? error.cause : (error as Error).message;
    throw refusal(400, `The body is not JSON: ${reason}`);
  }
  if (typeof value !== "object" || value === null || Array.isArray(value))
    throw refusal(400, "The body must be a JSON object");
  return value as Record<string, unknown>;
}

/** The library throws a `TypeError` or `RangeError` at bad input. Any other error is the server's trouble. */
export async function runAction(
  actions: Actions,
  { method, path }: HttpRequest,
): Promise<HttpResponse | undefined> {
  const [resource, id, ...rest] = path.split("/").slice(2);
  const name = `${method} ${id === undefined ? resource : [resource, "*", ...rest].join("/")}`;
  if (!Object.hasOwn(actions, name)) return undefined;
  try {
    return jsonResponse(200, (await actions[name](id)) ?? { result: "OK" });
  } catch (thrown) {
    if (thrown instanceof HttpError) throw thrown;
    const isBadInput = thrown instanceof TypeError || thrown instanceof RangeError;
    throw refusal(isBadInput ? 400 : 500, (thrown as Error).message);
  }
}
