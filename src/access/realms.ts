import type { Bytes } from "../base/bytes.js";
import type { Engine } from "../engine/engine.js";
import type { User } from "../engine/session.js";
import { hashPassword, passwordIn, readUserToken } from "./passwords.js";
import { READ_ONLY_USER } from "./read-only-user.js";
import { equalsSecret, type Tokens } from "./tokens.js";
import { type AclUser, OWNER, Users } from "./users.js";

/** A database as a server's clients reach it. */
export interface Realm {
  readonly name: string;
  readonly engine: Engine;
  tokens: Tokens;
}

/** What a credential opens. */
export interface Grant {
  readonly realm: Realm;
  /** Undefined for the database's full token. */
  readonly user: User | undefined;
}

/** The databases behind one set of listeners. A token or password picks one. */
export class Realms {
  constructor(
    readonly main: Realm,
    /** Those besides the main one. */
    readonly named: ReadonlyMap<string, Realm> = new Map(),
  ) {}

  byToken(token: Bytes): Grant | undefined {
    return this.byDatabaseToken(token) ?? this.byUserToken(token);
  }

  /** A client that sends a password alone logs in as `default`, so there any token will do. */
  byPassword(username: Bytes, password: Bytes): Grant | undefined {
    if (username === OWNER) return this.byToken(password);
    if (username === READ_ONLY_USER.name) {
      const grant = this.byDatabaseToken(password);
      return grant?.user === undefined ? undefined : grant;
    }
    const hash = hashPassword(passwordIn(password, username) ?? password);
    return this.byUser(username, ({ account }) => account.needsNoPassword || account.hasPassword(hash));
  }

  private byDatabaseToken(token: Bytes): Grant | undefined {
    let grant = grantByToken(this.main, token);
    if (grant !== undefined) return grant;
    for (const realm of this.named.values()) grant ??= grantByToken(realm, token);
    return grant;
  }

  /** `nopass` does not count here: anyone, a web page included, could make up such a user's token. */
  private byUserToken(token: Bytes): Grant | undefined {
    const credentials = readUserToken(token);
    if (credentials === undefined) return undefined;
    const hash = hashPassword(credentials.password);
    return this.byUser(credentials.username, ({ account }) => account.hasPassword(hash));
  }

  /** Credentials that fit in two databases open neither, since either could be the wrong one. */
  private byUser(name: Bytes, isProven: (user: AclUser) => boolean): Grant | undefined {
    const grants: Grant[] = [];
    for (const realm of [this.main, ...this.named.values()]) {
      const user = realm.engine.service(Users).get(name);
      if (user !== undefined && isProven(user) && user.account.isEnabled) grants.push({ realm, user });
    }
    return grants.length === 1 ? grants[0] : undefined;
  }
}

function grantByToken(realm: Realm, token: Bytes): Grant | undefined {
  if (equalsSecret(token, realm.tokens.token)) return { realm, user: undefined };
  return equalsSecret(token, realm.tokens.readonlyToken) ? { realm, user: READ_ONLY_USER } : undefined;
}
