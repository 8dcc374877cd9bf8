import { type Realm, Realms } from "../../access/realms.js";
import { Router } from "../router.js";
import type { Service } from "../service.js";

/** Code that holds the database needs no token, though one that it gives is checked and obeyed. */
export function routerInProcess(realm: Realm, servicesOf: (realms: Realms) => Service[]): Router {
  const realms = new Realms(realm);
  return new Router(realms, servicesOf(realms), realm);
}

/** What `fetch` rejects with when a connection breaks. */
export function connectionDropped(): TypeError {
  return new TypeError("fetch failed", { cause: new Error("Stashling dropped the connection") });
}
