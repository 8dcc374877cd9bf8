import type { Bytes } from "../../../base/bytes.js";
import { PRIVATE_KEYSPACE } from "../../../engine/engine.js";
import type { Session } from "../../../engine/session.js";
import { Hash } from "../../../values/hash/hash.js";
import { ALIAS_TABLES, annexKey, annexOf } from "../annex.js";

/** One query language's aliases in a session's keyspace. */
export class Aliases {
  private readonly key: Bytes;

  constructor(
    private readonly session: Pick<Session, "engine" | "keyspace">,
    language: keyof typeof ALIAS_TABLES,
  ) {
    this.key = annexKey(session.keyspace, ALIAS_TABLES[language]);
  }

  private get table(): Hash | undefined {
    return annexOf(this.session.engine)?.table.get(this.key) as Hash | undefined;
  }

  get(alias: Bytes): Bytes | undefined {
    return this.table?.get(alias);
  }

  /** In order of alias. */
  list(): [alias: Bytes, name: Bytes][] {
    return [...(this.table ?? [])].sort(([a], [b]) => (a < b ? -1 : 1));
  }

  /** Returns whether the alias is new. */
  set(alias: Bytes, name: Bytes): boolean {
    return this.change(alias, (table) => table.set(alias, name));
  }

  /** Returns whether the alias was there. */
  delete(alias: Bytes): boolean {
    return this.get(alias) !== undefined && this.change(alias, (table) => table.delete(alias));
  }

  private change(alias: Bytes, change: (table: Hash) => boolean): boolean {
    const { engine } = this.session;
    if (engine.tracking.isOn) engine.tracking.keyChanged(alias, "search");
    const annex = engine.keyspace(PRIVATE_KEYSPACE);
    const table = annex.writeOrNew(this.key, Hash);
    const outcome = change(table);
    annex.changed(this.key, "alias", table);
    return outcome;
  }
}
