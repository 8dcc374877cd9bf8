/** RediSearch's indexes. FT.INFO tells enough to make one again, whether it comes from Stashling or from Redis. */
import { quoteBytes } from "../../base/byte-text.js";
import type { Bytes } from "../../base/bytes.js";
import { ReplyError } from "../../engine/reply.js";
import { type Answer, ask, fieldsOf, isUnknownCommand, printable, type Word } from "../clients/client.js";
import type { Copying } from "./extra.js";

/** The entries of `index_definition` that are options of FT.CREATE with one value. */
const OPTIONS = {
  key_type: "ON",
  filter: "FILTER",
  default_language: "LANGUAGE",
  default_score: "SCORE",
};

const VECTOR_OPTIONS = { data_type: "TYPE", dim: "DIM", distance_metric: "DISTANCE_METRIC" };

function optionsIn(fields: ReadonlyMap<string, Answer>, options: Record<string, string>): Word[] {
  return Object.entries(options).flatMap(([name, option]) =>
    fields.has(name) ? [option, fields.get(name) as Word] : [],
  );
}

function counted(option: string, words: Answer | undefined): Word[] {
  return Array.isArray(words) ? [option, words.length, ...(words as Word[])] : [];
}

/** An attribute is its identifier, name and type as pairs, and then its options as FT.CREATE takes them. */
function fieldWords(attribute: Answer): Word[] {
  const [, identifier, , name, , type, ...rest] = attribute as Word[];
  const head = [identifier, "AS", name, type];
  if (type !== "VECTOR")
    return [...head, ...(rest[0] === "SEPARATOR" && rest[1] === "" ? rest.slice(2) : rest)];
  const flags: Word[] = rest.filter((word) => word === "INDEXMISSING");
  const fields = fieldsOf(rest.filter((word) => !flags.includes(word)) as Answer);
  return [
    ...head,
    ...counted(`${fields.get("algorithm")}`, optionsIn(fields, VECTOR_OPTIONS) as Answer),
    ...flags,
  ];
}

function definitionIn(answer: Answer): Word[] {
  const info = fieldsOf(answer);
  const definition = fieldsOf(info.get("index_definition") as Answer);
  return [
    ...optionsIn(definition, OPTIONS),
    ...counted("PREFIX", definition.get("prefixes")),
    ...(info.get("index_options") as Word[]),
    ...counted("STOPWORDS", info.get("stopwords_list")),
    "SCHEMA",
    ...(info.get("attributes") as Answer[]).flatMap(fieldWords),
  ];
}

export async function copyFtIndexes(copying: Copying): Promise<void> {
  const { source, report, match } = copying;
  if (match === undefined) await reportMovedIndexes(copying);
  const names = await ask(source.client, "FT._LIST");
  if (names instanceof ReplyError) {
    if (match === undefined && !isUnknownCommand(names))
      report.problem(`FT indexes were not copied: the source answered: ${printable(names)}`);
    return;
  }
  for (const name of names as Bytes[]) {
    const title = `The FT index ${quoteBytes(name)}`;
    if (match !== undefined) report.warn(`${title} is left out, because --match copies only keys.`);
    else await copyIndex(copying, name, title);
  }
}

async function reportMovedIndexes({ source, report }: Copying): Promise<void> {
  const info = `${await ask(source.client, "INFO", "memory")}`;
  for (const keyspace of /^ft_index_keyspaces:([\d ]+)/m.exec(info)?.[1].split(" ") ?? []) {
    if (keyspace !== "0")
      report.problem(
        `The FT indexes of keyspace ${keyspace} were not copied: FT.CREATE works only in keyspace 0.`,
      );
  }
}

async function copyIndex(
  { source, target, report, replace }: Copying,
  name: Bytes,
  title: string,
): Promise<void> {
  const isRefused = (answer: Answer, side: string, what = title): boolean => {
    if (answer instanceof ReplyError)
      report.problem(`${what} was not copied: the ${side} answered: ${printable(answer)}`);
    return answer instanceof ReplyError;
  };
  const info = await ask(source.client, "FT.INFO", name);
  if (isRefused(info, "source")) return;
  const create = (): Promise<Answer> => ask(target, "FT.CREATE", name, ...definitionIn(info));
  let created = await create();
  if (replace && created instanceof ReplyError && created.text === "Index already exists") {
    const existing = await ask(target, "FT._LIST");
    // The name may be an alias, and dropping that would drop another index.
    if (Array.isArray(existing) && existing.includes(name)) await ask(target, "FT.DROPINDEX", name);
    created = await create();
  }
  if (isRefused(created, "target")) return;
  const aliases = await ask(source.client, "FT.ALIASLIST", name);
  if (aliases instanceof ReplyError) {
    report.warn(`${title} was copied without any aliases, which the source does not list.`);
    return;
  }
  for (const alias of aliases as Bytes[]) {
    const answer = await ask(target, replace ? "FT.ALIASUPDATE" : "FT.ALIASADD", alias, name);
    isRefused(answer, "target", `The FT alias ${quoteBytes(alias)}`);
  }
}
