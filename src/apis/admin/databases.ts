/** `/_/databases`: the named databases over HTTP. */
import { type Actions, jsonBody, refusal, runAction } from "../../http/actions.js";
import { unauthorized } from "../../http/http.js";
import type { Service } from "../../http/service.js";
import type { Instance } from "../../server/instance.js";
import { NameError, type Registry } from "../../server/registry.js";

function describe({ name, tokens }: Instance): object {
  return { name, ...tokens };
}

function status({ name, engine }: Instance): object {
  const { journal, settings, keyspaces, sessions } = engine;
  return {
    name,
    state: journal?.failure === undefined ? "ok" : "degraded",
    maxMemory: settings.maxMemoryBytes,
    eviction: settings.evictionPolicy,
    usedMemory: engine.dataBytes,
    keys: keyspaces.reduce((sum, { table }) => sum + table.size, 0),
    clients: sessions.size,
    commands: engine.stats.commands,
  };
}

function refuseName(error: unknown): never {
  throw error instanceof NameError ? refusal(error.code === "EEXIST" ? 409 : 404, error.message) : error;
}

function actionsOn(registry: Registry, body: Buffer): Actions {
  return {
    "GET databases": () => ({ databases: registry.list().map(describe) }),
    "GET databases/*": (name) =>
      status(
        (name === "main" ? registry.main : registry.find(name)) ?? refuseName(new NameError("ENOENT", name)),
      ),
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
    const asksAfterItself = request.method === "GET" && request.path === `/_/databases/${grant.realm.name}`;
    if ((grant.realm !== registry.main && !asksAfterItself) || grant.user !== undefined)
      throw refusal(403, "Only the main database's full token manages databases");
    return runAction(actionsOn(registry, request.body), request);
  };
  return { paths: ["/_/databases"], serve };
}
