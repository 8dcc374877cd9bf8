/** The Upstash Vector API. Only this file is in the core; the rest of the folder loads on the first request. */
import type { Service } from "../../http/service.js";
import type { Embed } from "./embedding.js";
import { serveIndexes } from "./indexes.js";
import { wordRefusal } from "./jobs.js";
import { serveIndex } from "./requests.js";

export function vectorServices(embed: Embed): Service[] {
  const refusal: Service["refusal"] = (error) => wordRefusal(error);
  return [
    { paths: ["/_/vector"], serve: (request) => serveIndex(request, embed), refusal },
    { paths: ["/_/vector-indexes"], serve: (request) => serveIndexes(request), refusal },
  ];
}
