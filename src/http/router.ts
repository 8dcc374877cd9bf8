import type { Grant, Realm, Realms } from "../access/realms.js";
import { asBytes, type Bytes, EMPTY } from "../base/bytes.js";
import type { Service } from "./service.js";
import { Uploads } from "./uploads.js";
import { queryToken } from "./url.js";

const BEARER = /^bearer +/i;
const USUAL_BEARER = "Bearer ";

const NO_SERVICE: Service = { paths: [], serve: () => undefined };

function withoutBearer(authorization: string): Bytes {
  const isUsual = authorization.startsWith(USUAL_BEARER) && authorization[USUAL_BEARER.length] !== " ";
  return asBytes(isUsual ? authorization.slice(USUAL_BEARER.length) : authorization.replace(BEARER, ""));
}

function isUnder(path: string, mount: string): boolean {
  return path.startsWith(mount) && (path.length === mount.length || path[mount.length] === "/");
}

/** Finds a request's service and database. The requests to one listener share it, each as an `Exchange`. */
export class Router {
  readonly uploads: Uploads;
  private readonly root: Service;

  constructor(
    readonly realms: Realms,
    private readonly services: readonly Service[],
    /** The database that a request without any token opens in full. Only code in this process gets one. */
    private readonly trusted?: Realm,
  ) {
    this.uploads = new Uploads(realms.main.engine);
    this.root = services.find(({ paths }) => paths.includes("")) ?? NO_SERVICE;
  }

  serviceFor(path: Bytes): Service {
    if (!isUnder(path, "/_")) return this.root;
    const isMounted = (mount: string): boolean => mount !== "" && isUnder(path, mount);
    return this.services.find(({ paths }) => paths.some(isMounted)) ?? NO_SERVICE;
  }

  /** A token in the query wins over one in the header, where `Bearer` is optional. `userName` is a file user's. */
  authenticate(query: Bytes, authorization: string, userName: string): Grant | undefined {
    const { realms } = this;
    const token = queryToken(query) || withoutBearer(authorization);
    if (token !== EMPTY) {
      const grant = userName === "" ? realms.byToken(token) : undefined;
      const user = grant === undefined ? realms.fileUsers?.find(userName, token) : undefined;
      return user === undefined ? grant : { realm: realms.main, user };
    }
    return this.trusted === undefined ? undefined : { realm: this.trusted, user: undefined };
  }
}
