import { controlService } from "../apis/admin/controls.js";
import { databaseService } from "../apis/admin/databases.js";
import { serveInspection } from "../apis/admin/inspection/service.js";
import { dialectServices } from "../apis/dialects/service.js";
import { CONSOLE_SERVICE, INSPECTION_PATHS } from "../console/routes.js";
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
    { paths: INSPECTION_PATHS, serve: (request) => serveInspection(request) },
    CONSOLE_SERVICE,
    databaseService(registry),
    controlService(options.testControls ?? false, (realm) => registry.instanceOf(realm)),
  ];
}
