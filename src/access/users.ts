import { asBytes, type Bytes } from "../base/bytes.js";
import { SUBSCRIPTION_KINDS } from "../engine/clients/pubsub.js";
import type { Args, Command } from "../engine/command.js";
import type { Engine } from "../engine/engine.js";
import type { KeySpan, Session } from "../engine/session.js";
import { Account } from "./account.js";
import { type Denial, DenialLog, LimitedUser } from "./denial.js";
import { READ_ONLY_USER } from "./read-only-user.js";

/** The user behind a database's full token. It has no account, and may do everything. */
export const OWNER = asBytes("default");

/** Of several selectors' denials, the one that got furthest is reported. */
const PROGRESS = { command: 0, key: 1, channel: 2 };

const MONITOR = [asBytes("monitor")];

export function isBuiltIn(name: Bytes): boolean {
  return name === OWNER || name === READ_ONLY_USER.name;
}

export function isUser(engine: Engine, name: Bytes): boolean {
  return isBuiltIn(name) || engine.userDefinitions.has(name);
}

/** A name that is no user's is left out, because it may be a password sent in the wrong place. */
export function logFailedLogin(session: Session, username: Bytes): void {
  const shown = isUser(session.engine, username) ? username : asBytes("(unknown)");
  session.engine.service(DenialLog).add(session, shown, "auth", asBytes("AUTH"));
}

/** A user made by ACL SETUSER. Its sessions all hold this one object, so a new account governs them at once. */
export class AclUser extends LimitedUser {
  constructor(
    name: Bytes,
    public account: Account,
  ) {
    super(name);
  }

  /** Only SORT asks. Keys that some selector opens to other commands are not open to it. */
  get readsEveryKey(): boolean {
    return this.account.selectors.some(
      ({ readsEveryKey, commands }) => readsEveryKey && commands.allowsSorting,
    );
  }

  mayKnowOf(key: Bytes): boolean {
    return this.account.selectors.some((selector) => selector.allowsKey(key));
  }

  denial(command: Command, args: Args, reads?: readonly KeySpan[]): Denial | undefined {
    let furthest: Denial | undefined;
    for (const selector of this.account.selectors) {
      const denial = selector.denial(command, args) ?? (reads && selector.readDenial(reads));
      if (denial === undefined) return undefined;
      if (furthest === undefined || isFurther(denial, furthest)) furthest = denial;
    }
    return furthest;
  }

  /** Whether a session may go on hearing what it has asked to hear. */
  mayListen(session: Session): boolean {
    const monitor = session.engine.monitors.has(session) ? session.engine.commands.find(MONITOR) : undefined;
    if (monitor !== undefined && !this.permits(monitor, MONITOR)) return false;
    return SUBSCRIPTION_KINDS.every((kind) =>
      [...(session.subscriptions?.[kind] ?? [])].every((name) =>
        this.account.selectors.some((selector) => selector.allowsChannel(kind, name)),
      ),
    );
  }
}

function isFurther(a: Denial, b: Denial): boolean {
  return a.reason === b.reason ? a.position > b.position : PROGRESS[a.reason] > PROGRESS[b.reason];
}

/** One engine's users. */
export class Users {
  private readonly byName = new Map<Bytes, AclUser>();

  constructor(private readonly engine: Engine) {}

  get names(): Bytes[] {
    return [...this.byName.keys()];
  }

  get(name: Bytes): AclUser | undefined {
    return this.byName.get(name);
  }

  /** Makes or changes a user. Returns the command that gives the same user, whatever was there before. */
  define(name: Bytes, account: Account): Args {
    const user = this.byName.get(name);
    if (user === undefined) this.byName.set(name, new AclUser(name, account));
    else this.change(user, account);
    const definition = ["ACL", "SETUSER", name, "reset", ...account.description].map(asBytes);
    this.engine.userDefinitions.set(name, definition);
    return definition;
  }

  /** Returns whether the user was there. */
  remove(name: Bytes): boolean {
    const user = this.byName.get(name);
    if (user === undefined) return false;
    // The rest of a running pipeline or transaction still holds the user.
    user.account = new Account(name, this.engine.commands);
    for (const session of this.sessionsOf(user)) session.kill();
    this.engine.userDefinitions.delete(name);
    return this.byName.delete(name);
  }

  /** What a client began under the old account may go on only if the new one allows it. */
  private change(user: AclUser, account: Account): void {
    const revokesToken =
      !account.isEnabled || [...user.account.hashes].some((hash) => !account.hashes.has(hash));
    user.account = account;
    for (const session of this.sessionsOf(user)) {
      const waiter = session.waiter;
      // An event stream lives by its token. A RESP client stays logged in, as in Redis.
      if (!user.mayListen(session) || (revokesToken && session.origin === "rest")) {
        session.kill();
      } else if (waiter !== undefined) {
        const refused = user.refusal(session, waiter.command, waiter.args);
        if (refused !== undefined) this.engine.blocking.release(waiter, refused);
      }
    }
  }

  private sessionsOf(user: AclUser): Session[] {
    return [...this.engine.sessions].filter((session) => session.user === user);
  }
}
