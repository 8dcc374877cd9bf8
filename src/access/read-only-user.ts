import { asBytes } from "../base/bytes.js";
import type { Command } from "../engine/command.js";
import { commandDenial, type Denial, LimitedUser } from "./denial.js";

/** Reads that list keys or take long. The read-only token is meant for browsers, so it gets neither. */
const COSTLY_READS = new Set(["keys", "scan", "randomkey"]);

/** What a client needs to connect, listen and group its reads, none of which changes data. */
const HARMLESS = new Set([
  ..."ping echo time select command multi exec discard watch unwatch".split(" "),
  ..."subscribe psubscribe ssubscribe unsubscribe punsubscribe sunsubscribe".split(" "),
  ..."client|id client|info client|getname client|setname client|setinfo client|no-touch acl|whoami".split(
    " ",
  ),
  ..."command|count command|docs command|info eval_ro evalsha_ro fcall_ro info".split(" "),
]);

class ReadOnlyUser extends LimitedUser {
  constructor(private readonly listsKeys: boolean) {
    super(asBytes("default_ro"));
  }

  get readsEveryKey(): boolean {
    return true;
  }

  mayKnowOf(): boolean {
    return true;
  }

  denial(command: Command): Denial | undefined {
    const isAllowed =
      HARMLESS.has(command.name) ||
      (command.has("readonly") && (this.listsKeys || !COSTLY_READS.has(command.name)));
    return isAllowed ? undefined : commandDenial(command);
  }

  /** In Upstash's words, which are those of an older Redis. */
  protected override describe(denial: Denial): string {
    return `${super.describe(denial)} or its subcommand`;
  }
}

/** The user behind the read-only token. It is allowed by a list, so a new command is refused until it is known to be safe. */
export const READ_ONLY_USER: LimitedUser = new ReadOnlyUser(false);

/** The same, for an API whose read-only token may list keys. */
export const LISTING_READER: LimitedUser = new ReadOnlyUser(true);
