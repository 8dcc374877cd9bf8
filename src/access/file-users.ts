import { asBytes, type Bytes } from "../base/bytes.js";
import type { CommandTable } from "../engine/command-table.js";
import { Account } from "./account.js";
import { hashPassword } from "./passwords.js";
import { AclUser } from "./users.js";

const READ_WRITE =
  "on ~* &* +@all -@dangerous -@blocking -@connection -@pubsub -@transaction -acl +ping +echo +keys +publish";

const ROLES = {
  rw: READ_WRITE,
  ro: `${READ_WRITE} -@write -keys -scan -publish -@scripting +eval_ro +evalsha_ro +fcall_ro`,
};

const DEFAULT_NAME = asBytes("readwrite");

export function isRole(role: unknown): role is keyof typeof ROLES {
  return typeof role === "string" && Object.hasOwn(ROLES, role);
}

/** A user of `--users`. It is not stored, and ACL commands do not know it. */
export class FileUser extends AclUser {}

export class FileUsers {
  private readonly byName = new Map<string, FileUser>();

  constructor(private readonly table: CommandTable) {}

  add(name: Bytes, role: keyof typeof ROLES, tokenHash: Bytes): void {
    const rules = `${ROLES[role]} #${tokenHash}`.split(" ").map(asBytes);
    this.byName.set(name, new FileUser(name, new Account(name, this.table).with(rules)));
  }

  /** The token is hashed first, so that the time taken does not tell which names exist. */
  find(name: string, token: Bytes): FileUser | undefined {
    const hash = hashPassword(token);
    const user = this.byName.get(name || DEFAULT_NAME);
    return token !== "" && user?.account.hasPassword(hash) ? user : undefined;
  }
}
