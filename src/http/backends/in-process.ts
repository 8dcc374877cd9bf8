import { type Grant, grantByToken, type Realm, Realms } from "../../access/realms.js";
import { IN_PROCESS_TOKENS } from "../../access/tokens.js";
import type { Bytes } from "../../base/bytes.js";
import { Router } from "../router.js";
import type { Service } from "../service.js";

/** Nobody can learn the tokens of a database that is not served, and the SDKs always send one. */
class InProcessRealms extends Realms {
  override byToken(token: Bytes): Grant | undefined {
    return super.byToken(token) ?? grantByToken(this.main, token, IN_PROCESS_TOKENS);
  }
}

/** Code that holds the database needs no token, though one that it gives is checked and obeyed. */
export function routerInProcess(realm: Realm, servicesOf: (realms: Realms) => Service[]): Router {
  const realms = new InProcessRealms(realm);
  return new Router(realms, servicesOf(realms), realm);
}

/** What `fetch` rejects with when a connection breaks. */
export function connectionDropped(): TypeError {
  return new TypeError("fetch failed", { cause: new Error("Stashling dropped the connection") });
}
