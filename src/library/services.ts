/** Which HTTP APIs a database and a server offer. */
import type { Realms } from "../access/realms.js";
import { controlService } from "../apis/admin/controls.js";
import { databaseService } from "../apis/admin/databases.js";
import { healthService } from "../apis/admin/health.js";
import { metricsService } from "../apis/admin/metrics.js";
import { REDIS_SERVICE } from "../apis/redis/service.js";
import { vectorServices } from "../apis/vector/service.js";
import { CONSOLE_SERVICE } from "../console/routes.js";
import type { Service } from "../http/service.js";
import type { Registry } from "../server/registry.js";
import type { EmbedOptions, ServerOptions } from "./api.js";

/** Those that need no server, so that `db.fetch` has them too. */
export function databaseServices(realms: Realms, { embed }: EmbedOptions = {}): Service[] {
  return [REDIS_SERVICE, healthService(realms), metricsService(realms), ...vectorServices(embed)];
}

export function serverServices(registry: Registry, options: ServerOptions): Service[] {
  return [
    ...databaseServices(registry.realms, registry.main),
    CONSOLE_SERVICE,
    databaseService(registry),
    controlService(options.testControls ?? false, (realm) => registry.instanceOf(realm)),
  ];
}
