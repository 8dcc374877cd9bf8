/** `/_/vector-indexes`: creates, lists and deletes indexes, which on Upstash is the work of its console. */
import { asBytes, EMPTY, fromText, toText } from "../../base/bytes.js";
import type { Description } from "../../commands/vectors/records/reads.js";
import { jsonBody, refusal } from "../../http/actions.js";
import { type Answer, type HttpRequest, jsonResponse } from "../../http/service.js";
import { percentDecode } from "../../http/url.js";
import {
  INDEX_TYPES,
  type IndexSettings,
  SIMILARITIES,
  settingsFromWords,
  settingsToWords,
} from "../../values/vector/record-index.js";
import { MAX_DIMENSION } from "../../values/vector/vector-index.js";
import { jobFor, keyOf, openSession, vindex } from "./jobs.js";
import { countRecords } from "./results.js";
import { WORDS_DIMENSION, WORDS_MODEL } from "./words.js";

const INDEX_NAME = /^[A-Za-z0-9][\w.-]{0,63}$/;
const DENSE_MEMBERS = ["dimension", "similarityFunction", "embeddingModel"];

function demand(condition: boolean, message: string): asserts condition {
  if (!condition) throw refusal(400, message);
}

function oneOf<Choice>(member: string, value: unknown, choices: readonly Choice[]): Choice {
  demand(choices.includes(value as Choice), `${member} must be one of ${choices.join(", ")}`);
  return value as Choice;
}

function readSettings(body: Record<string, unknown>): IndexSettings {
  const type = oneOf("type", body.type ?? "DENSE", INDEX_TYPES);
  const members = [
    "name",
    "type",
    ...(type === "SPARSE" ? [] : DENSE_MEMBERS),
    ...(type === "DENSE" ? [] : ["sparseEmbeddingModel"]),
  ];
  const stranger = Object.keys(body).find((member) => !members.includes(member) && body[member] !== null);
  demand(stranger === undefined, `A ${type} index has no ${stranger}. It takes ${members.join(", ")}`);
  const model = body.embeddingModel ?? "";
  demand(typeof model === "string", "embeddingModel must be a string");
  const given = body.dimension ?? undefined;
  const fits = typeof given === "number" && Number.isInteger(given) && given >= 1 && given <= MAX_DIMENSION;
  demand(given === undefined || fits, `dimension must be a whole number from 1 to ${MAX_DIMENSION}`);
  const usualSimilarity = type === "SPARSE" ? "DOT_PRODUCT" : "COSINE";
  return {
    type,
    dimension: fits ? given : model === WORDS_MODEL ? WORDS_DIMENSION : 0,
    similarity: oneOf("similarityFunction", body.similarityFunction ?? usualSimilarity, SIMILARITIES),
    denseModel: fromText(model),
    sparseModel: body.sparseEmbeddingModel
      ? asBytes(oneOf("sparseEmbeddingModel", body.sparseEmbeddingModel, ["BM25"]))
      : EMPTY,
  };
}

/** In the members that create it. */
function describe(
  name: string,
  { type, dimension, similarity, denseModel, sparseModel }: IndexSettings,
  vectorCount: number,
): object {
  return {
    name,
    type,
    ...(dimension > 0 && { dimension }),
    ...(type !== "SPARSE" && { similarityFunction: similarity }),
    ...(denseModel !== EMPTY && { embeddingModel: toText(denseModel) }),
    ...(sparseModel !== EMPTY && { sparseEmbeddingModel: sparseModel }),
    vectorCount,
  };
}

export function serveIndexes(request: HttpRequest): Answer {
  const session = openSession(request);
  const [name = "", ...rest] = request.path.split("/").slice(3);
  const action = rest.length > 0 ? undefined : `${request.method}${name && " one"}`;
  if (action === "DELETE one")
    return jobFor(session, vindex("drop", [keyOf(percentDecode(name))]), () =>
      jsonResponse(200, { result: "OK" }),
    );
  if (action === "GET") {
    return jobFor(session, vindex("list", []), (found: Description[]) => {
      const indexes = found.map((index) =>
        describe(index[0], settingsFromWords(index[1]), countRecords(index)),
      );
      return jsonResponse(200, { indexes });
    });
  }
  if (action !== "POST") return undefined;
  const body = jsonBody(request.body);
  const { name: newName } = body;
  demand(
    typeof newName === "string" && INDEX_NAME.test(newName),
    'name must be 1 to 64 letters, digits, ".", "-" and "_", and start with a letter or digit',
  );
  const settings = readSettings(body);
  const args = vindex("create", [keyOf(newName), ...settingsToWords(settings)]);
  return jobFor(session, args, () => jsonResponse(200, describe(newName, settings, 0)));
}
