/** Turns texts into vectors before any command runs, so the log holds vectors and its replay never embeds. */
import { type Bytes, EMPTY, fromText, toText } from "../../base/bytes.js";
import { environment } from "../../base/host.js";
import { HttpError } from "../../http/http.js";
import type { Embedder, VectorOptions } from "../../library/api.js";
import { areFinite, encodeVector } from "../../search/vector/floats.js";
import { encodeSparse } from "../../search/vector/sparse.js";
import type { IndexSettings } from "../../values/vector/record-index.js";
import { unprocessable } from "./body.js";
import { endpointEmbedder, modelIn } from "./endpoint.js";
import { bagOfWords, bm25, WORDS_DIMENSION, WORDS_MODEL } from "./words.js";

export type Embed = VectorOptions["embed"];

const NOT_ALLOWED = "Embedding data for this index is not allowed.";

/** What a function is asked for by the default index. */
const FUNCTION_MODEL = "default";

/** The model that the option gives to the default index. */
export function defaultModel(embed: Embed): Bytes {
  if (typeof embed === "function") return fromText(FUNCTION_MODEL);
  return embed === undefined ? EMPTY : fromText(embed === WORDS_MODEL ? embed : modelIn(embed));
}

function checkModel(model: Bytes): void {
  if (model === EMPTY)
    throw unprocessable(`${NOT_ALLOWED} The index must be created with an embedding model to use it.`);
}

export function embedSparse({ sparseModel }: IndexSettings, text: Bytes, isQuery: boolean): Bytes {
  checkModel(sparseModel);
  return encodeSparse(bm25(toText(text), isQuery));
}

export async function embedDense(
  { denseModel, dimension }: IndexSettings,
  embed: Embed,
  texts: readonly Bytes[],
): Promise<Bytes[]> {
  if (texts.length === 0) return [];
  checkModel(denseModel);
  if (denseModel === WORDS_MODEL)
    return texts.map((text) => encodeVector(bagOfWords(toText(text), dimension || WORDS_DIMENSION)));
  if (embed === undefined || embed === WORDS_MODEL)
    throw unprocessable(`${NOT_ALLOWED} Its model, ${denseModel}, needs --embed URL or the embed option.`);
  try {
    const vectors = await embedderFor(embed)(texts.map(toText), toText(denseModel));
    if (!Array.isArray(vectors) || vectors.length !== texts.length)
      throw new Error(`expected an array of ${texts.length} vectors, one for each text`);
    return vectors.map((vector) => encodeVector(checked(vector, dimension || vectors[0]?.length)));
  } catch (error) {
    throw new HttpError(502, fromText(`Embedding failed: ${(error as Error | undefined)?.message ?? error}`));
  }
}

function embedderFor(embed: string | Embedder): Embedder {
  return typeof embed === "function"
    ? embed
    : endpointEmbedder(embed, environment().STASHLING_EMBED_KEY?.trim());
}

function checked(vector: ArrayLike<unknown>, dimension: number): Float32Array {
  const floats = Float32Array.from(vector ?? [], (value) => (typeof value === "number" ? value : Number.NaN));
  if (floats.length === 0 || !areFinite(floats)) throw new Error("a vector is no list of finite numbers");
  if (floats.length !== dimension)
    throw new Error(`a vector has dimension ${floats.length}, expected: ${dimension}`);
  return floats;
}
