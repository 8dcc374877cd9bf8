import { type Realm, Realms } from "../../access/realms.js";
import { Router } from "../router.js";
import type { Route } from "../routes.js";

/** Code that holds the database needs no token, though one that it gives is checked and obeyed. */
export function apiInProcess(realm: Realm, routes?: readonly Route[]): Router {
  return new Router(new Realms(realm), routes, realm);
}

/** What `fetch` rejects with when a connection breaks. */
export function connectionDropped(): TypeError {
  return new TypeError("fetch failed", { cause: new Error("Stashling dropped the connection") });
}
