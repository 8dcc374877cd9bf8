/** Finding FT indexes by name. Their records are in the annex, since they are no keys. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import type { Args } from "../../../engine/command.js";
import type { Follower } from "../../../engine/indexing/follower.js";
import { ReplyError } from "../../../engine/reply.js";
import type { Session } from "../../../engine/session.js";
import { annexedIndexes } from "../../search/annex.js";
import { Aliases } from "../../search/indexes/aliases.js";
import { type Address, Indexes } from "../../search/indexes/indexes.js";
import { checkMayRead } from "../../search/indexes/permissions.js";
import type { Document } from "./document.js";
import type { Schema } from "./schema.js";

export type FtIndex = Follower<Schema>;

/** Clients compare these whole, and RediSearch spells them differently from command to command. */
export const UNKNOWN_INDEX = new ReplyError("Unknown index name");
export const UNKNOWN_INDEX_CAPITALISED = new ReplyError("Unknown Index name");

/** The prefix keeps a user's name from being that of an alias table. */
export function addressOf(name: Bytes): Address {
  return { name: asBytes(`ft:${name}`), isAnnexed: true };
}

export function allIndexes({ engine, keyspace }: Session): FtIndex[] {
  if (annexedIndexes(engine, keyspace).length === 0) return [];
  return engine
    .service(Indexes)
    .all(keyspace)
    .filter(({ isAnnexed }) => isAnnexed) as FtIndex[];
}

/** For a name that is no alias. */
export function findIndex(session: Session, name: Bytes): FtIndex | undefined {
  return allIndexes(session).find(({ plan }) => plan.name === name);
}

/** The index or alias of a name, if the user may read it. `args` is the running command. */
export function openIndex(session: Session, args: Args, unknown?: ReplyError, name = args[1]): FtIndex {
  const found = findIndex(session, name) ?? findIndex(session, new Aliases(session, "ft").get(name) ?? name);
  if (found === undefined) throw unknown ?? new ReplyError(`No such index ${name}`);
  checkMayRead(session, args, found.plan);
  return found;
}

export function documentAt({ keyspace }: Session, { plan }: FtIndex, key: Bytes): Document {
  return plan.document(key, keyspace.table.get(key) as Bytes);
}
