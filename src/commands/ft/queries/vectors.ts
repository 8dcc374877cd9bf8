/** KNN and VECTOR_RANGE, and the distances that they give as fields. */
import { Buffer } from "node:buffer";
import { asBytes, type Bytes, fromBuffer } from "../../../base/bytes.js";
import { Refusal } from "../../../base/refusal.js";
import { ReplyError } from "../../../engine/reply.js";
import { ticked } from "../../../search/grammar/syntax-error.js";
import { Matches } from "../../../search/text/matches.js";
import type { Searcher } from "../../../search/text/searcher.js";
import type { VectorSearch } from "../../../search/text/vector-field.js";
import { skimJson } from "../../../values/json/skim.js";
import type { VectorOptions } from "../indexes/field.js";
import { vectorInBlob, vectorInJson } from "../indexes/field-values.js";
import type { Schema } from "../indexes/schema.js";

const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;

/** The kernel sums this many numbers in the time of one step. */
const FLOATS_PER_STEP = 8;

/** The cosine of a vector with itself may be this far from 1. */
const COSINE_ROUNDING = 2 ** -50;

export class VectorFinder {
  /** By name and then by document. */
  readonly distances = new Map<Bytes, Map<number, number>>();

  /** Those of the last search, named or not. KNN runs after any range. */
  latest: ReadonlyMap<number, number> | undefined;

  constructor(
    private readonly schema: Schema,
    private readonly searcher: Searcher,
    /** A JSON request cannot carry raw bytes. */
    private readonly acceptsText: boolean,
  ) {}

  /** The documents found, each scoring 0. Their distances are kept if they have a name. */
  find(sought: { field: Bytes; blob: Bytes }, name: Bytes | undefined, search: VectorSearch): Matches {
    const { index, budget } = this.searcher;
    const field = this.schema.field(sought.field);
    if (field?.vector === undefined)
      throw new ReplyError(`Expected a VECTOR field at ${ticked(sought.field)}`);
    if (name !== undefined && this.schema.field(name) !== undefined)
      throw new ReplyError(`Property ${ticked(name)} already exists in schema`);
    if (name !== undefined && this.distances.has(name))
      throw new ReplyError(`Property ${ticked(name)} specified more than once`);
    const vectors = index.vectors(field.number);
    budget.spend(vectors.store.size * (1 + field.vector.dimension / FLOATS_PER_STEP));
    const found = vectors.nearest(this.vectorIn(sought.blob, field.vector), {
      ...search,
      radius: search.radius === undefined ? undefined : search.radius + slackOf(field.vector),
      breakTie: (a, b) => index.compareAge(a, b),
    });
    budget.spend(found.size * FLOATS_PER_STEP);
    for (const [document, distance] of found)
      if (Math.abs(distance) < slackOf(field.vector)) found.set(document, 0);
    if (name !== undefined) this.distances.set(name, found);
    this.latest = found;
    const matches = new Matches(found.size);
    for (const document of Int32Array.from(found.keys()).sort()) matches.push(document, 0);
    return matches;
  }

  private vectorIn(blob: Bytes, options: VectorOptions): Float32Array {
    const fits = blob.length === options.blobBytes;
    const vector = fits
      ? vectorInBlob(blob, options)
      : this.acceptsText
        ? vectorInText(blob, options)
        : undefined;
    if (vector !== undefined) return vector;
    const reason = fits
      ? "query vector has a number that is not finite"
      : `query vector blob size (${blob.length}) does not match index's expected size (${options.blobBytes})`;
    throw new ReplyError(`Error parsing vector similarity query: ${reason}.`);
  }
}

export function defaultDistanceName(field: Bytes): Bytes {
  return asBytes(`__${field}_score`);
}

function slackOf({ metric }: VectorOptions): number {
  return metric === "COSINE" ? COSINE_ROUNDING : 0;
}

function vectorInText(text: Bytes, options: VectorOptions): Float32Array | undefined {
  if (BASE64.test(text)) return vectorInBlob(fromBuffer(Buffer.from(text, "base64")), options);
  try {
    return vectorInJson(skimJson(text), options);
  } catch (thrown) {
    if (thrown instanceof Refusal) return undefined;
    throw thrown;
  }
}
