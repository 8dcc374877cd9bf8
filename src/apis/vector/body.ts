/** A request's JSON, read into the arguments of VINDEX. Unknown members are ignored, since the SDK leaks some. */
import { asBytes, type Bytes, detach, EMPTY, fromBuffer } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import { WorkBudget } from "../../base/work-budget.js";
import { INCLUDES } from "../../commands/vectors/records/reads.js";
import type { Limits } from "../../engine/limits/session-limits.js";
import { MalformedBody, toPlainUtf8 } from "../../http/body-encoding.js";
import { HttpError } from "../../http/http.js";
import { areFinite, encodeVector } from "../../search/vector/floats.js";
import { encodeSparse } from "../../search/vector/sparse.js";
import { Members } from "../../values/json/members.js";
import { isNumber, magnitude } from "../../values/json/number.js";
import { parseJson } from "../../values/json/parse.js";
import { stringify } from "../../values/json/stringify.js";
import { isArray, isObject, isString, type Json, type JsonObject } from "../../values/json/value.js";

export function wrongInput(reason: string): HttpError {
  return new HttpError(400, `Missing or wrong input: ${reason}`);
}

export function unprocessable(reason: string): HttpError {
  return new HttpError(422, reason);
}

/** `JSON.parse` would round the large integers of ids and metadata. No body counts as an empty object. */
export function parseBody(body: Buffer, limits: Limits): Json {
  if (body.length === 0) return new Members();
  try {
    return parseJson(fromBuffer(toPlainUtf8(body)), limits).value;
  } catch (thrown) {
    if (thrown instanceof MalformedBody) throw wrongInput(thrown.cause);
    throw thrown instanceof Refusal ? wrongInput(thrown.reason) : thrown;
  }
}

/** An object, or each of an array of them. */
export function eachOf(body: Json): Fields[] {
  return isArray(body) ? body.map((item, at) => new Fields(item, `[${at}]`)) : [new Fields(body)];
}

export function readId(value: Json | undefined, place: string): Bytes {
  if (isNumber(value)) return asBytes(`${magnitude(value)}`);
  if (isString(value) && value !== EMPTY) return value;
  throw wrongInput(`${place} must be a number, or a string that is not empty`);
}

function toNumber(value: Json | undefined): number {
  return typeof value === "number" ? value : isNumber(value) ? Number(magnitude(value)) : Number.NaN;
}

/** The members of one object. A null one counts as absent, which is how the Python SDK leaves one out. */
export class Fields {
  private readonly object: JsonObject;

  /** `path` says where the object is in the body. */
  constructor(
    value: Json,
    private readonly path = "",
  ) {
    if (!isObject(value)) throw wrongInput(`${path || "the body"} must be a JSON object`);
    this.object = value;
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  id(): Bytes {
    return readId(this.get("id"), this.placeOf("id"));
  }

  ids(): Bytes[] | undefined {
    const ids = this.get("ids");
    if (ids !== undefined && !isArray(ids)) throw this.mustBe("ids", "an array");
    return ids?.map((id, at) => readId(id, `ids[${at}]`));
  }

  text(name: string): Bytes | undefined {
    return this.has(name) ? this.neededText(name) : undefined;
  }

  neededText(name: string): Bytes {
    const value = this.get(name);
    if (!isString(value)) throw this.mustBe(name, "a string");
    return value;
  }

  flag(name: string): boolean {
    const value = this.get(name) ?? false;
    if (value === true || value === "true") return true;
    if (value === false || value === "false") return false;
    throw this.mustBe(name, "true or false");
  }

  /** The first choice is the default. */
  choice(name: string, ...choices: string[]): Bytes {
    const value = this.get(name) ?? choices[0];
    if (typeof value === "string" && choices.includes(value)) return asBytes(value);
    throw this.mustBe(name, choices.filter((choice) => choice !== "").join(" or "));
  }

  /** A whole number, or a string of its digits. */
  count(name: string, least: number, fallback = Number.NaN): Bytes {
    const value = this.get(name);
    const digits = isString(value) && /^\d+$/.test(value) ? Number(value) : toNumber(value);
    const count = value === undefined || value === EMPTY ? fallback : digits;
    if (!Number.isSafeInteger(count) || count < least)
      throw this.mustBe(name, `a whole number from ${least} up`);
    return asBytes(`${count}`);
  }

  includes(): Bytes {
    return asBytes(
      `${Object.entries(INCLUDES).reduce((bits, [name, bit]) => bits | (this.flag(name) ? bit : 0), 0)}`,
    );
  }

  dense(): Bytes | undefined {
    return this.has("vector") ? encodeVector(this.floats("vector")) : undefined;
  }

  sparse(): Bytes | undefined {
    const value = this.get("sparseVector");
    if (value === undefined) return undefined;
    const parts = new Fields(value, this.placeOf("sparseVector"));
    const given = parts.get("indices");
    const indices = isArray(given) ? given.map(toNumber) : [Number.NaN];
    if (indices.some((index) => index !== (index | 0)))
      throw parts.mustBe("indices", "an array of 32-bit integers");
    const values = [...parts.floats("values")];
    if (indices.length !== values.length)
      throw unprocessable(`${parts.path} has ${indices.length} indices but ${values.length} values`);
    return encodeSparse({ indices, values });
  }

  metadata(): Bytes {
    const value = this.get("metadata");
    if (value !== undefined && !isObject(value)) throw this.mustBe("metadata", "a JSON object");
    return toJsonText(value);
  }

  data(): Bytes {
    return toJsonText(this.text("data"));
  }

  private get(name: string): Exclude<Json, null> | undefined {
    return this.object.get(asBytes(name)) ?? undefined;
  }

  private floats(name: string): Float32Array {
    const value = this.get(name);
    const floats = isArray(value) ? new Float32Array(value.map(toNumber)) : undefined;
    if (floats === undefined || !areFinite(floats))
      throw this.mustBe(name, "an array of numbers that fit 32-bit floats");
    return floats;
  }

  private placeOf(name: string): string {
    return this.path === "" ? name : `${this.path}.${name}`;
  }

  private mustBe(name: string, what: string): HttpError {
    return wrongInput(`${this.placeOf(name)} must be ${what}`);
  }
}

function toJsonText(value: Json | undefined): Bytes {
  if (value === undefined) return EMPTY;
  const budget = new WorkBudget();
  // The body's size bounds the work.
  budget.grant(Number.POSITIVE_INFINITY);
  return detach(stringify(value, budget));
}
