import type { Realms } from "../access/realms.js";
import { healthService } from "../apis/admin/health.js";
import { metricsService } from "../apis/admin/metrics.js";
import { REDIS_SERVICE } from "../apis/redis/service.js";
import { vectorServices } from "../apis/vector/service.js";
import type { Service } from "../http/service.js";
import type { VectorOptions } from "./api.js";

/** The HTTP APIs that need no server, so that `db.fetch` has them too. */
export function databaseServices(realms: Realms, { embed }: VectorOptions = {}): Service[] {
  return [REDIS_SERVICE, healthService(realms), metricsService(realms), ...vectorServices(embed)];
}
