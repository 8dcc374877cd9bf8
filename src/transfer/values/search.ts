/** Search indexes and their aliases. Only an index's definition is copied; the target indexes the keys itself. */
import { quoteBytes } from "../../base/byte-text.js";
import type { Bytes } from "../../base/bytes.js";
import { matchesGlob } from "../../base/glob.js";
import { ReplyError } from "../../engine/reply.js";
import {
  type Answer,
  ask,
  fieldsOf,
  isUnknownCommand,
  printable,
  Refused,
  toArgs,
  type Word,
} from "../clients/client.js";
import type { Copying } from "../extras/extra.js";
import type { KeyWriter } from "../key-writer.js";
import type { KeyInfo, Source } from "../source.js";

/** Returns false for an index that vanished before it could be read. */
export async function copySearchIndex(
  source: Source,
  { key, deadline }: KeyInfo,
  out: KeyWriter,
): Promise<boolean> {
  const description = await source.read<Answer>("SEARCH.DESCRIBE", key);
  if (description === null && (await source.read("EXISTS", key)) === 0) return false;
  const fields = fieldsOf(description ?? []);
  if (fields.get("name") !== key) throw new Refused("an alias of the same name hides its definition");
  const type = fields.get("type") as Bytes;
  const prefixes = fields.get("prefixes") as Bytes[];
  const words: Word[] = [
    ...["SEARCH.CREATE", key, "ON", type],
    ...(type === "STREAM" ? prefixes : ["PREFIX", prefixes.length, ...prefixes]),
    ...["LANGUAGE", fields.get("language") as Bytes],
    ...["SCHEMA", ...(fields.get("schema") as Bytes[][]).flat()],
  ];
  await out.create(toArgs(words), toArgs(["SEARCH.LISTALIASES"]));
  return out.finish(deadline);
}

/** Those of the keyspace that each side has selected. With `match`, those of the indexes that match. */
export async function copyAliases({ source, target, report, match, replace }: Copying): Promise<void> {
  const listed = await ask(source.client, "SEARCH.LISTALIASES");
  if (listed instanceof ReplyError && match === undefined && !isUnknownCommand(listed))
    report.problem(`Search aliases were not copied: the source answered: ${printable(listed)}`);
  const aliases = pairsIn(listed).filter(([, index]) => match === undefined || matchesGlob(match, index));
  if (aliases.length === 0) return;
  const taken = new Map(replace || target.isFile ? [] : pairsIn(await ask(target, "SEARCH.LISTALIASES")));
  for (const [alias, index] of aliases) {
    const problem = (reason: string): void =>
      report.problem(`The search alias ${quoteBytes(alias)} was not copied: ${reason}`);
    if ((taken.get(alias) ?? index) !== index) {
      problem("it names another index in the target; --replace overwrites it");
      continue;
    }
    const answer = await ask(target, "SEARCH.ALIASADD", alias, index);
    if (answer instanceof ReplyError) problem(`the target answered: ${printable(answer)}`);
  }
}

function pairsIn(answer: Answer): [alias: Bytes, index: Bytes][] {
  return Array.isArray(answer) ? (answer as [Bytes, Bytes][]) : [];
}
