/** `/_/databases`: the named databases over HTTP. */
import { type Actions, jsonBody, refusal, runAction } from "../../http/actions.js";
import { unauthorized } from "../../http/http.js";
import type { Service } from "../../http/service.js";
import type { Instance } from "../../server/instance.js";
import { NameError, type Registry } from "../../server/registry.js";

function describe({ name, tokens }: Instance): object {
  return { name, ...tokens };
}

function refuseName(error: unknown): never {
  throw error instanceof NameError ? refusal(error.code === "EEXIST" ? 409 : 404, error.message) : error;
}

function actionsOn(registry: Registry, body: Buffer): Actions {
  return {
    "GET databases": () => ({ databases: registry.list().map(describe) }),
    "POST databases": () => {
      const { name, ...options } = jsonBody(body);
      return registry.create(name as string, options).then(describe, refuseName);
    },
    "POST databases/*/rotate-tokens": (name) => registry.rotateTokens(name).then(describe, refuseName),
    "DELETE databases/*": (name) => registry.delete(name).catch(refuseName),
  };
}

export function databaseService(registry: Registry): Service {
  const serve: Service["serve"] = (request) => {
    const { grant } = request;
    if (grant === undefined) throw unauthorized();
    if (grant.realm !== registry.main || grant.user !== undefined)
      throw refusal(403, "Only the main database's full token manages databases");
    return runAction(actionsOn(registry, request.body), request);
  };
  return { paths: ["/_/databases"], serve };
}
