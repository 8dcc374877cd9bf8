import type { Bytes } from "../../../base/bytes.js";
import { RegexCache } from "../../../base/regex.js";
import type { Args } from "../../../engine/command.js";
import type { Follower } from "../../../engine/indexing/follower.js";
import type { Session } from "../../../engine/session.js";
import type { Matches } from "../../../search/text/matches.js";
import type { Query } from "../../../search/text/query.js";
import { budgetFor, Searcher } from "../../../search/text/searcher.js";
import type { TextIndex } from "../../../search/text/text-index.js";
import { IndexRecord } from "../../../values/search/index-record.js";
import { Aliases } from "../indexes/aliases.js";
import { Indexes } from "../indexes/indexes.js";
import { checkMayRead } from "../indexes/permissions.js";
import { Filters } from "./filters.js";
import { RetrievalReader } from "./retrievers.js";
import type { Schema } from "./schema.js";

/** The index under a name, which is no alias. A key of another type is WRONGTYPE. */
export function findIndex({ engine, keyspace }: Session, name: Bytes): Follower<Schema> | undefined {
  if (keyspace.read(name, IndexRecord) === undefined) return undefined;
  return engine.service(Indexes).find(keyspace, { name, isAnnexed: false }) as Follower<Schema>;
}

/** The index or alias that a command names, if the user may read it. */
export function openIndex(session: Session, args: Args): Follower<Schema> | undefined {
  const follower = findIndex(session, new Aliases(session, "search").get(args[1]) ?? args[1]);
  if (follower !== undefined) checkMayRead(session, args.with(1, follower.name), follower.plan);
  return follower;
}

/** Its refusals name the place in the filter that went over a limit. */
class FilterSearcher extends Searcher {
  constructor(
    index: TextIndex,
    private readonly filters: Filters,
  ) {
    super(index, filters.budget);
  }

  override run(query: Query, within?: Matches): Matches {
    const place = this.filters.places.get(query);
    return place === undefined ? super.run(query, within) : place.blame(() => super.run(query, within));
  }
}

/** What one command needs to search an index. Its parts share one budget of work. */
export class Search {
  readonly schema: Schema;
  readonly searcher: Searcher;
  readonly filters: Filters;
  readonly retrievals: RetrievalReader;

  constructor({ engine }: Session, { index, plan }: Follower<Schema>) {
    this.schema = plan;
    this.filters = new Filters(plan, engine.service(RegexCache), budgetFor(index));
    this.searcher = new FilterSearcher(index, this.filters);
    this.retrievals = new RetrievalReader(this.filters, this.searcher, engine.settings.embedsWords);
  }
}
