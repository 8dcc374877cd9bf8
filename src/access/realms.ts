import type { Bytes } from "../base/bytes.js";
import type { Engine } from "../engine/engine.js";
import type { User } from "../engine/session.js";
import type { FileUsers } from "./file-users.js";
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

interface UserGrant extends Grant {
  readonly user: AclUser;
}

/** The databases behind one set of listeners. A token or password picks one. */
export class Realms {
  /** Those of `--users`, who reach the main database over HTTP. */
  fileUsers: FileUsers | undefined = undefined;

  constructor(
    readonly main: Realm,
    /** Those besides the main one. */
    readonly named: ReadonlyMap<string, Realm> = new Map(),
  ) {}

  byToken(token: Bytes, current = this.main.engine): Grant | undefined {
    return this.byDatabaseToken(token) ?? this.byUserToken(token, current);
  }

  /**
   * A client that sends a password alone logs in as `default`, so there any token will do. `current` is
   * the database that the client is in.
   */
  byPassword(username: Bytes, password: Bytes, current: Engine): Grant | undefined {
    if (username === OWNER) return this.byToken(password, current);
    if (username === READ_ONLY_USER.name) {
      const grant = this.byDatabaseToken(password);
      return grant?.user === undefined ? undefined : grant;
    }
    const namesakes = this.usersNamed(username);
    const proven = withPassword(namesakes, passwordIn(password, username) ?? password);
    if (proven.length > 0) return this.nearest(proven, current);
    // Any password suits such a user, so it must not catch a mistyped one that was meant for another database.
    const open =
      namesakes.length === 1 ? namesakes[0] : namesakes.find(({ realm }) => realm.engine === current);
    return open?.user.account.needsNoPassword && open.user.account.isEnabled ? open : undefined;
  }

  private byDatabaseToken(token: Bytes): Grant | undefined {
    let grant = grantByToken(this.main, token);
    if (grant !== undefined) return grant;
    for (const realm of this.named.values()) grant ??= grantByToken(realm, token);
    return grant;
  }

  /** `nopass` does not count here: anyone, a web page included, could make up such a user's token. */
  private byUserToken(token: Bytes, current: Engine): Grant | undefined {
    const credentials = readUserToken(token);
    if (credentials === undefined) return undefined;
    return this.nearest(withPassword(this.usersNamed(credentials.username), credentials.password), current);
  }

  private usersNamed(name: Bytes): UserGrant[] {
    return [this.main, ...this.named.values()].flatMap((realm) => {
      const user = realm.engine.service(Users).get(name);
      return user === undefined ? [] : { realm, user };
    });
  }

  /**
   * The client's own database comes first and the main one next, so that no named database can lock their
   * users out. Credentials that fit two others open neither, since either could be the wrong one.
   */
  private nearest(grants: readonly Grant[], current: Engine): Grant | undefined {
    if (grants.length === 1) return grants[0];
    return (
      grants.find(({ realm }) => realm.engine === current) ?? grants.find(({ realm }) => realm === this.main)
    );
  }
}

function withPassword(grants: readonly UserGrant[], password: Bytes): UserGrant[] {
  const hash = hashPassword(password);
  return grants.filter(({ user: { account } }) => account.hasPassword(hash) && account.isEnabled);
}

export function grantByToken(realm: Realm, token: Bytes, tokens = realm.tokens): Grant | undefined {
  if (equalsSecret(token, tokens.token)) return { realm, user: undefined };
  return equalsSecret(token, tokens.readonlyToken) ? { realm, user: READ_ONLY_USER } : undefined;
}
