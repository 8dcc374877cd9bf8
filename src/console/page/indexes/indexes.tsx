/** Every search and vector index of the database, whichever API made it. */
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Bytes } from "../api/bytes.js";
import type { Connection } from "../api/connection.js";
import { byName, formatCount, messageOf } from "../ui/format.js";
import { Button, Data, Empty } from "../ui/parts.js";
import { useLoaded } from "../ui/use-loaded.js";
import type { IndexKind } from "./index-kind.js";
import { IndexView } from "./index-view.js";
import { REDIS_SEARCH, UPSTASH_SEARCH } from "./text-kinds.js";
import { VECTOR_API, VECTOR_KEYS } from "./vector-kinds.js";

const KINDS = [UPSTASH_SEARCH, REDIS_SEARCH, VECTOR_API, VECTOR_KEYS];

interface Listing {
  readonly kind: IndexKind;
  readonly names: Bytes[];
  readonly error?: string;
}

/** A token may be allowed some kinds and not others. Strict mode has no FT.*, as Upstash has none. */
function listAll({ client, isStrict }: Connection): Promise<Listing[]> {
  const listings = KINDS.filter((kind) => !isStrict || kind !== REDIS_SEARCH).map((kind) =>
    kind.list(client).then(
      (names) => ({ kind, names: names.sort(byName.compare) }),
      (thrown) => ({ kind, names: [], error: messageOf(thrown) }),
    ),
  );
  return Promise.all(listings);
}

export function Indexes({ connection, isShown }: { connection: Connection; isShown: boolean }): VNode {
  const [round, setRound] = useState(0);
  const [chosen, setChosen] = useState<[IndexKind, Bytes]>();
  const refresh = (): void => setRound((count) => count + 1);
  useEffect(() => void (isShown && refresh()), [isShown]);
  const { value } = useLoaded(async () => (round > 0 ? listAll(connection) : undefined), [round]);
  if (value === undefined) return <Empty title="Looking for indexes…" />;

  const listings = value.filter(({ names, error }) => names.length > 0 || error);
  const all = listings.flatMap(({ kind, names }) => names.map((name) => [kind, name] as const));
  const [kind, name] =
    all.find((index) => index[0] === chosen?.[0] && index[1] === chosen[1]) ?? all[0] ?? [];
  return (
    <div class="browser indexes">
      <aside>
        <div class="scroll">
          {listings.map((listing) => (
            <section key={listing.kind.title} aria-label={listing.kind.title}>
              <h3 class="muted">{listing.kind.title}</h3>
              {listing.error && <p class="muted">{listing.error}</p>}
              {listing.names.map((other) => (
                <button
                  type="button"
                  key={other}
                  aria-current={listing.kind === kind && other === name}
                  onClick={() => setChosen([listing.kind, other])}
                >
                  <code class="clip">
                    <Data bytes={other} />
                  </code>
                </button>
              ))}
            </section>
          ))}
        </div>
        <footer>
          <output>{formatCount(all.length, "index", "indexes")}</output>
          <Button kind="quiet" onClick={refresh}>
            Refresh
          </Button>
        </footer>
      </aside>
      {kind === undefined ? (
        <Empty title="No indexes yet">
          Those made by SEARCH.CREATE, FT.CREATE, VECTOR.CREATE and the Upstash Vector API will show here.
        </Empty>
      ) : (
        <section class="detail" aria-label="Selected index" key={`${kind.title} ${name}`}>
          <header>
            <h2 class="grow">
              <code>
                <Data bytes={name} />
              </code>
            </h2>
            <span class="badge plain">{kind.title}</span>
          </header>
          <IndexView client={connection.client} kind={kind} name={name} epoch={value} />
        </section>
      )}
    </div>
  );
}
