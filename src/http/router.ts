import type { Grant, Realm, Realms } from "../access/realms.js";
import { queryToken } from "../apis/redis/url.js";
import { asBytes, type Bytes, EMPTY } from "../base/bytes.js";
import { Outbox } from "../resp/outbox.js";
import type { Route } from "./routes.js";
import { Uploads } from "./uploads.js";

const BEARER = /^bearer +/i;
const USUAL_BEARER = "Bearer ";

function withoutBearer(authorization: string): Bytes {
  const isUsual = authorization.startsWith(USUAL_BEARER) && authorization[USUAL_BEARER.length] !== " ";
  return asBytes(isUsual ? authorization.slice(USUAL_BEARER.length) : authorization.replace(BEARER, ""));
}

/** What the requests to one listener share. Each is an `Exchange`. */
export class Router {
  readonly uploads: Uploads;
  private spareOutbox: Outbox | undefined = undefined;

  constructor(
    readonly realms: Realms,
    readonly routes: readonly Route[] = [],
    /** The database that a request without any token opens in full. Only code in this process gets one. */
    private readonly trusted?: Realm,
  ) {
    this.uploads = new Uploads(realms.main.engine);
  }

  /** A token in the query wins over one in the header, where `Bearer` is optional. */
  authenticate(query: Bytes, authorization: string): Grant | undefined {
    const token = queryToken(query) || withoutBearer(authorization);
    if (token !== EMPTY) return this.realms.byToken(token);
    return this.trusted === undefined ? undefined : { realm: this.trusted, user: undefined };
  }

  /** Unless responses wait for the log, one buffer serves them all. */
  takeOutbox(): Outbox {
    const outbox = this.spareOutbox ?? new Outbox();
    this.spareOutbox = undefined;
    return outbox;
  }

  returnOutbox(outbox: Outbox): void {
    outbox.output.clear();
    this.spareOutbox = outbox;
  }
}
