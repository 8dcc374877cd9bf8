import { controlService } from "../apis/admin/controls.js";
import { databaseService } from "../apis/admin/databases.js";
import { dialectServices } from "../apis/dialects/service.js";
import { CONSOLE_SERVICE } from "../console/routes.js";
import type { Service } from "../http/service.js";
import { dialectNames } from "../server/options.js";
import type { Registry } from "../server/registry.js";
import type { ServerOptions } from "./api.js";
import { databaseServices } from "./services.js";

/** The HTTP APIs of a server. They are apart from a database's, which the browser build has too. */
export function serverServices(registry: Registry, options: ServerOptions): Service[] {
  return [
    ...databaseServices(registry.realms, registry.main),
    ...dialectServices(dialectNames(options.dialect)),
    CONSOLE_SERVICE,
    databaseService(registry),
    controlService(options.testControls ?? false, (realm) => registry.instanceOf(realm)),
  ];
}
