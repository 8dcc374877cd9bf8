import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Bytes } from "../api/bytes.js";
import type { Client } from "../api/client.js";
import type { Connection } from "../api/connection.js";
import { asBytes, ReplyError } from "../api/replies.js";
import { IndexView } from "../indexes/index-view.js";
import { UPSTASH_SEARCH } from "../indexes/text-kinds.js";
import { useDialog } from "../ui/dialog.js";
import { formatDuration, formatSize } from "../ui/format.js";
import { Button, Data, Empty, Problem } from "../ui/parts.js";
import { useLoaded } from "../ui/use-loaded.js";
import { CollectionView } from "./collection-view.js";
import { COLLECTIONS } from "./collections.js";
import { GONE, type OpenedKey, ttlPrompt, type ValueProps } from "./opened-key.js";
import { JsonView, StringView } from "./text-views.js";

const TTL_POLL_MS = 1000;

async function openKey(client: Client, name: Bytes): Promise<OpenedKey> {
  const [type, ttl, bytes] = await client.pipeline([
    ["TYPE", name],
    ["PTTL", name],
    ["MEMORY", "USAGE", name],
  ]);
  if (type instanceof ReplyError) throw type;
  return { client, name, type: asBytes(type), ttl: Number(ttl), bytes: Number(bytes) };
}

/** Counts down in the page, and asks the server again at zero: its clock may be a test's, and stand still. */
function Countdown({ opened, onZero }: { opened: OpenedKey; onZero: () => void }): VNode {
  const [left, setLeft] = useState(opened.ttl);
  useEffect(() => {
    setLeft(opened.ttl);
    const deadline = Date.now() + opened.ttl;
    const timer = setInterval(
      () => (Date.now() < deadline ? setLeft(deadline - Date.now()) : onZero()),
      TTL_POLL_MS,
    );
    return () => clearInterval(timer);
  }, [opened]);
  return <>Expires in {formatDuration(left)}</>;
}

function Value(props: ValueProps): VNode {
  const { client, name, type } = props.opened;
  if (type === "none")
    return <Empty title="No such key">It has expired or been deleted, or it never existed.</Empty>;
  if (type === "string") return <StringView {...props} />;
  if (type === "json") return <JsonView {...props} />;
  if (type === "search")
    return <IndexView client={client} kind={UPSTASH_SEARCH} name={name} epoch={props.opened} />;
  if (!Object.hasOwn(COLLECTIONS, type))
    return <Empty title="No view for this type">Read it on the command line.</Empty>;
  return <CollectionView key={type} collection={COLLECTIONS[type]} {...props} />;
}

interface Props {
  readonly connection: Connection;
  readonly name: Bytes;
  readonly epoch: number;
  readonly onGone: () => void;
}

export function KeyDetail({ connection: { client, isReadOnly }, name, epoch, onGone }: Props): VNode {
  const [round, setRound] = useState(0);
  const refresh = (): void => setRound((count) => count + 1);
  const [dialog, ask] = useDialog(refresh);
  const { value: opened, error } = useLoaded(() => openKey(client, name), [round, epoch]);
  const exists = opened !== undefined && opened.type !== "none";
  useEffect(() => {
    if (opened?.type === "none") onGone();
  }, [opened]);

  const setTtl = async (seconds: Bytes | undefined): Promise<void> => {
    if (seconds === undefined) await client.call("PERSIST", name);
    else if ((await client.call("EXPIRE", name, seconds)) === 0) throw new Error(GONE);
  };
  const remove = (): void =>
    ask({
      title: "Delete this key?",
      subject: name,
      note: "This cannot be undone.",
      submit: () => client.call("DEL", name),
    });

  return (
    <section class="detail" aria-label="Selected key">
      <header>
        <div class="grow">
          <h2>
            <code>
              <Data bytes={name} limit={1000} />
            </code>
          </h2>
          <div class="facts">
            {exists && (
              <>
                <span class="type" data-type={opened.type}>
                  {opened.type}
                </span>
                {opened.bytes > 0 && <span>{formatSize(opened.bytes)} in memory</span>}
                <span>{opened.ttl >= 0 ? <Countdown opened={opened} onZero={refresh} /> : "No expiry"}</span>
              </>
            )}
          </div>
        </div>
        <div class="row">
          <Button onClick={refresh}>Refresh</Button>
          {exists && !isReadOnly && (
            <>
              <Button onClick={() => ask(ttlPrompt(name, opened.ttl, setTtl))}>Set TTL</Button>
              <Button kind="danger" onClick={remove}>
                Delete key
              </Button>
            </>
          )}
        </div>
      </header>
      <Problem message={error} />
      {opened && <Value opened={opened} isReadOnly={isReadOnly} ask={ask} />}
      {dialog}
    </section>
  );
}
