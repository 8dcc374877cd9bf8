import { asBytes, type Bytes } from "../base/bytes.js";
import type { Args } from "../engine/command.js";
import type { CommandTable } from "../engine/command-table.js";
import { quoted } from "../engine/errors.js";
import { ReplyError } from "../engine/reply.js";
import { BadRule, CommandRules } from "./command-rules.js";
import { hashPassword, readUserToken, withoutSecrets } from "./passwords.js";
import { Selector } from "./selector.js";
import { equalsSecret } from "./tokens.js";

const HASH = /^[\da-f]{64}$/;

const BAD_HASH = new BadRule(
  "The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters",
);
const NO_SUCH_PASSWORD = new BadRule("The password you are trying to remove from the user does not exist");
const FOREIGN_TOKEN = new BadRule("The token was made for another user");

/** What ACL SETUSER has said of a user. Once made it never changes, so a bad rule leaves no half of a change. */
export class Account {
  isEnabled = false;
  needsNoPassword = false;
  hashes = new Set<Bytes>();
  /** The first holds the rules outside parentheses. */
  selectors: Selector[];

  constructor(
    private readonly name: Bytes,
    private readonly table: CommandTable,
  ) {
    this.selectors = [this.newSelector()];
  }

  get flags(): string[] {
    return [this.isEnabled ? "on" : "off", ...(this.needsNoPassword ? ["nopass"] : [])];
  }

  /** The rules that make this account out of a new one. They hold no password. */
  get description(): string[] {
    const [root, ...others] = this.selectors;
    return [
      ...this.flags,
      ...Array.from(this.hashes, (hash) => `#${hash}`),
      ...root.description,
      ...others.map(({ description }) => `(${description.join(" ")})`),
    ];
  }

  /** Compares with every hash, so that the time taken does not tell which one fitted. */
  hasPassword(hash: Bytes): boolean {
    let isKnown = false;
    for (const known of this.hashes) isKnown = equalsSecret(hash, known) || isKnown;
    return isKnown;
  }

  /** A copy with more rules applied. `check` may refuse one by throwing `BadRule`. */
  with(rules: Args, check?: (rule: Bytes) => void): Account {
    const copy = new Account(this.name, this.table);
    copy.isEnabled = this.isEnabled;
    copy.needsNoPassword = this.needsNoPassword;
    copy.hashes = new Set(this.hashes);
    copy.selectors = this.selectors.with(0, this.selectors[0].clone());
    for (const rule of joinSelectors(rules)) {
      try {
        check?.(rule);
        copy.apply(rule);
      } catch (thrown) {
        if (!(thrown instanceof BadRule)) throw thrown;
        throw new ReplyError(
          `ERR Error in ACL SETUSER modifier ${quoted(withoutSecrets(rule))}: ${thrown.reason}`,
        );
      }
    }
    return copy;
  }

  private apply(rule: Bytes): void {
    if (this.applyWord(rule.toLowerCase())) return;
    if (rule.startsWith(">") || rule.startsWith("#")) {
      this.hashes.add(this.hashIn(rule));
      this.needsNoPassword = false;
    } else if (rule.startsWith("<") || rule.startsWith("!")) {
      if (!this.hashes.delete(this.hashIn(rule))) throw NO_SUCH_PASSWORD;
    } else if (rule.startsWith("(")) {
      const selector = this.newSelector();
      for (const inner of rule.slice(1, -1).split(" ")) if (inner !== "") selector.apply(inner);
      this.selectors.push(selector);
    } else {
      this.selectors[0].apply(rule);
    }
  }

  /** Returns false if the word is none of the account's own. */
  private applyWord(word: string): boolean {
    switch (word) {
      case "on":
      case "off":
        this.isEnabled = word === "on";
        return true;
      case "nopass":
      case "resetpass":
        this.needsNoPassword = word === "nopass";
        this.hashes.clear();
        return true;
      case "clearselectors":
        this.selectors.length = 1;
        return true;
      case "reset":
        this.selectors = [this.newSelector()];
        return this.applyWord("off") && this.applyWord("resetpass");
      default:
        // RESTORE checks every payload, so there is nothing for the sanitising rules to choose.
        return word === "" || word === "sanitize-payload" || word === "skip-sanitize-payload";
    }
  }

  /** A token stands for the password in it. */
  private hashIn(rule: Bytes): Bytes {
    const operand = asBytes(rule.slice(1));
    if (rule.startsWith("#") || rule.startsWith("!")) {
      if (!HASH.test(operand)) throw BAD_HASH;
      return operand;
    }
    const credentials = readUserToken(operand);
    if (credentials !== undefined && credentials.username !== this.name) throw FOREIGN_TOKEN;
    return hashPassword(credentials?.password ?? operand);
  }

  private newSelector(): Selector {
    return new Selector(new CommandRules(this.table));
  }
}

/** A selector may come as one argument or as several, from `(first` to `last)`. */
function joinSelectors(args: Args): Bytes[] {
  const rules: Bytes[] = [];
  let open: Bytes[] = [];
  for (const argument of args) {
    open.push(argument);
    if (open[0].startsWith("(") && !argument.endsWith(")")) continue;
    rules.push(asBytes(open.join(" ")));
    open = [];
  }
  if (open.length === 0) return rules;
  throw new ReplyError(
    `ERR Unmatched parenthesis in acl selector starting at ${quoted(withoutSecrets(open[0]))}.`,
  );
}
