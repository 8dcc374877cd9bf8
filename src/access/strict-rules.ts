import { asBytes, type Bytes } from "../base/bytes.js";
import { BadRule } from "./command-rules.js";
import { readUserToken } from "./passwords.js";

/** Throws for a rule that Upstash documents as refused. Its own words for that are not known. */
export function checkStrictRule(rule: Bytes): void {
  const refused = whatUpstashLacks(rule);
  if (refused !== undefined) throw new BadRule(`Upstash does not accept ${refused}`);
}

function whatUpstashLacks(rule: Bytes): string | undefined {
  if (rule.toLowerCase() === "nopass") return "users without a password";
  if (rule.startsWith("(")) return "selectors";
  if (/^[+-].*\|/s.test(rule)) return "rules for subcommands";
  const isPlain = rule.startsWith(">") && readUserToken(asBytes(rule.slice(1))) === undefined;
  return isPlain || rule.startsWith("#") ? "passwords that ACL GENTOKEN did not make" : undefined;
}
