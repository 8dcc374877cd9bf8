/** The commands that make, change, list and drop indexes and aliases. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import type { Args, Command } from "../../../engine/command.js";
import { OK, type Reply, ReplyError, SetReply } from "../../../engine/reply.js";
import { listOf } from "../../../engine/reply-list.js";
import type { Session } from "../../../engine/session.js";
import { Searcher } from "../../../search/text/searcher.js";
import { Aliases } from "../../search/indexes/aliases.js";
import { Indexes } from "../../search/indexes/indexes.js";
import { checkMayRead, mayRead } from "../../search/indexes/permissions.js";
import { effect } from "../../shared/arguments.js";
import {
  addressOf,
  allIndexes,
  type FtIndex,
  findIndex,
  openIndex,
  UNKNOWN_INDEX,
  UNKNOWN_INDEX_CAPITALISED,
} from "./catalogue.js";
import { OptionReader, unknownWord } from "./reading.js";
import { Schema } from "./schema.js";

export function create(session: Session, args: Args): Reply {
  const name = args[1];
  if (session.keyspace.index !== 0) throw new ReplyError("Cannot create index on db != 0");
  if ((findIndex(session, name) ?? new Aliases(session, "ft").get(name)) !== undefined)
    throw new ReplyError("Index already exists");
  const schema = new Schema(args);
  checkMayRead(session, args, schema);
  session.engine.service(Indexes).define(session, addressOf(name), args, !schema.skipsInitialScan);
  return OK;
}

/** FT.ALTER index [SKIPINITIALSCAN] SCHEMA ADD field… */
export function alter(session: Session, args: Args): Reply {
  const found = openIndex(session, args, UNKNOWN_INDEX);
  const reader = new OptionReader(args, 2);
  const scans = !reader.accept("SKIPINITIALSCAN");
  if (!reader.accept("SCHEMA")) throw new ReplyError("ALTER must be followed by SCHEMA");
  if (!reader.accept("ADD")) throw new ReplyError("Unknown action passed to ALTER SCHEMA");
  const definition = [...found.definition, ...effect("SCHEMA", "ADD"), ...reader.rest()];
  session.engine.service(Indexes).define(session, found, definition, scans);
  return OK;
}

/** FT.DROPINDEX index [DD] */
export function dropIndex(session: Session, args: Args): Reply {
  const found = openIndex(session, args, UNKNOWN_INDEX_CAPITALISED);
  const reader = new OptionReader(args, 2);
  const deletesKeys = reader.accept("DD");
  if (reader.more) throw unknownWord(reader.next());
  const { keys, live } = found.index;
  const doomed = deletesKeys ? keys.filter((_, document) => live[document] === 1).sort() : [];
  const deletions = doomed.map((key) => effect("DEL", key));
  for (const deletion of deletions) {
    const refused = session.user?.refusal(
      session,
      session.engine.commands.find(deletion) as Command,
      deletion,
    );
    if (refused !== undefined) throw refused;
  }
  const aliases = new Aliases(session, "ft");
  for (const alias of aliasesOf(session, found)) aliases.delete(alias);
  session.engine.service(Indexes).drop(session.keyspace, found);
  // A replay reads no document, so it could not tell which keys were indexed.
  session.logAs(effect("FT.DROPINDEX", found.plan.name));
  for (const deletion of deletions) if (session.keyspace.remove(deletion[1])) session.logAs(deletion);
  return OK;
}

export function list(session: Session, args: Args): Reply {
  const readable = allIndexes(session).filter(({ plan }) => mayRead(session, args, plan));
  return new SetReply(readable.map(({ plan }) => plan.name).sort());
}

export function tagValues(session: Session, args: Args): Reply {
  const { plan, index } = openIndex(session, args, UNKNOWN_INDEX_CAPITALISED);
  const field = plan.field(args[2]);
  if (field === undefined) throw new ReplyError("No such field");
  if (field.type !== "TAG") throw new ReplyError("Not a tag field");
  if (field.has("NOINDEX")) return new SetReply([]);
  const searcher = new Searcher(index);
  const terms = index.terms(field.number);
  const tags = terms.sorted.withPrefix("").filter((tag) => searcher.isInUse(field.number, terms.find(tag)));
  return new SetReply(listOf(session, tags.sort(), asBytes));
}

function aliasesOf(session: Session, { plan }: FtIndex): Bytes[] {
  return new Aliases(session, "ft").list().flatMap(([alias, name]) => (name === plan.name ? [alias] : []));
}

export function listAliases(session: Session, args: Args): Reply {
  return new SetReply(aliasesOf(session, openIndex(session, args, UNKNOWN_INDEX)));
}

export function setAlias(session: Session, args: Args, mayMove: boolean): Reply {
  const [, alias, name] = args;
  const target = findIndex(session, name);
  if (target === undefined) throw new ReplyError("Unknown index name (or name is an alias itself)");
  checkMayRead(session, args, target.plan);
  if (findIndex(session, alias) !== undefined)
    throw new ReplyError("Alias conflicts with an existing index name");
  const aliases = new Aliases(session, "ft");
  if (aliases.get(alias) !== undefined) {
    if (!mayMove) throw new ReplyError("Alias already exists");
    openIndex(session, args);
  }
  aliases.set(alias, name);
  return OK;
}

export function deleteAlias(session: Session, args: Args): Reply {
  const aliases = new Aliases(session, "ft");
  if (aliases.get(args[1]) === undefined) throw new ReplyError("Alias does not exist");
  openIndex(session, args);
  aliases.delete(args[1]);
  return OK;
}
