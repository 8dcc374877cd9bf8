/**
 * A keyspace's annex is its search state that is no key: aliases, and indexes that are not keys. It lies in the
 * private keyspace, under names that begin with the keyspace's number, and is flushed and swapped with it.
 */
import { asBytes, type Bytes } from "../../base/bytes.js";
import type { Value } from "../../engine/data/key-table.js";
import type { Keyspace } from "../../engine/data/keyspace.js";
import { type Engine, KEYSPACE_COUNT, PRIVATE_KEYSPACE } from "../../engine/engine.js";

/** The hashes from alias to index name: one for each query language. */
export const ALIAS_TABLES = { search: "aliases", ft: "ft-aliases" };

const ANNEX_KEY = /^search:(\d+):/;

export function annexKey({ index }: Pick<Keyspace, "index">, name: string): Bytes {
  return asBytes(`search:${index}:${name}`);
}

/** The number of the keyspace whose annex has this private key, if any has. */
export function annexOwner(key: Bytes): number | undefined {
  const match = ANNEX_KEY.exec(key);
  return match === null ? undefined : Number(match[1]);
}

/** The private keyspace, unless it has never been used. */
export function annexOf(engine: Engine): Keyspace | undefined {
  return engine.allKeyspaces.find(({ isPrivate }) => isPrivate);
}

/** The numbers of the keyspaces that have aliases of SEARCH.*, as even one without keys may. */
export function keyspacesWithAliases(engine: Engine): number[] {
  const table = annexOf(engine)?.table;
  return keyspaceNumbers().filter(
    (index) => table?.get(annexKey({ index }, ALIAS_TABLES.search)) !== undefined,
  );
}

/** The numbers of the keyspaces that have FT indexes. Only SWAPDB brings one to another than 0. */
export function keyspacesWithFtIndexes(engine: Engine): number[] {
  return keyspaceNumbers().filter((index) => annexedIndexes(engine, { index }).length > 0);
}

function keyspaceNumbers(): number[] {
  return Array.from({ length: KEYSPACE_COUNT }, (_, index) => index);
}

/** The names of the indexes in a keyspace's annex. */
export function annexedIndexes(engine: Engine, keyspace: Pick<Keyspace, "index">): Bytes[] {
  const prefix = annexKey(keyspace, "");
  const keys = [...(annexOf(engine)?.table.indexKeys ?? [])];
  return keys.filter((key) => key.startsWith(prefix)).map((key) => asBytes(key.slice(prefix.length)));
}

/** Empties an annex, and returns what it held by name. */
export function takeAnnex(engine: Engine, keyspace: Keyspace): Map<string, Value> {
  const taken = new Map<string, Value>();
  const annex = annexOf(engine);
  if (annex === undefined) return taken;
  for (const name of [...Object.values(ALIAS_TABLES), ...annexedIndexes(engine, keyspace)]) {
    const value = annex.peek(annexKey(keyspace, name));
    if (value === undefined) continue;
    taken.set(name, value);
    annex.remove(annexKey(keyspace, name));
  }
  return taken;
}

export function putAnnex(engine: Engine, keyspace: Keyspace, content: ReadonlyMap<string, Value>): void {
  for (const [name, value] of content)
    engine.keyspace(PRIVATE_KEYSPACE).store(annexKey(keyspace, name), value, "move_to");
}
