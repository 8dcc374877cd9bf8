import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { type Bytes, escapeBytes, withHexEscapes } from "../api/bytes.js";
import type { Connection } from "../api/connection.js";
import { useDialog } from "../ui/dialog.js";
import { formatCount, formatNumber } from "../ui/format.js";
import { Button, Empty, Form, Input, Problem } from "../ui/parts.js";
import { KeyDetail } from "./detail.js";
import { KeyList } from "./key-list.js";
import { KeyTree } from "./key-tree.js";
import { Scan } from "./scan.js";

const TYPES = ["string", "hash", "list", "set", "zset", "stream", "json", "array", "vector", "search"];
const TYPING_PAUSE_MS = 200;

/** Text without a wildcard is looked for anywhere in the name. */
function toPattern(text: string): Bytes {
  return withHexEscapes(/[*?[]/.test(text) ? text : `*${text}*`);
}

/** The filter for the keys under a prefix. Filters know no escape but `\xff`, so the others are spelt so too. */
function filterUnder(prefix: Bytes): string {
  const spelt: Record<string, string> = { "\\": "\\x5c\\x5c", n: "\\x0a", r: "\\x0d", t: "\\x09" };
  const text = escapeBytes(prefix).replace(/\\([\\nrt])/g, (_, letter) => spelt[letter]);
  return prefix && `${text.replace(/[*?[]/g, "\\$&")}*`;
}

interface Props {
  readonly connection: Connection;
  readonly keyCount: number | undefined;
  /** Changes when the data may have: after a typed command, or a reconnection. */
  readonly epoch: number;
}

export function Browser({ connection, keyCount, epoch }: Props): VNode {
  const { client, isReadOnly } = connection;
  const [text, setText] = useState("");
  const [search, setSearch] = useState("");
  const [type, setType] = useState("");
  const [selected, setSelected] = useState<Bytes>();
  const [round, setRound] = useState(0);
  const [prefersTree, setPrefersTree] = useState(false);
  const [removals, setRemovals] = useState(0);
  const [, redraw] = useState({});
  const refresh = (): void => setRound((count) => count + 1);
  const [dialog, ask] = useDialog(refresh);

  useEffect(() => {
    const timer = setTimeout(() => setSearch(text), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [text]);
  const scan = useMemo(() => {
    const filters = [...(search ? ["MATCH", toPattern(search)] : []), ...(type ? ["TYPE", type] : [])];
    return new Scan(client, filters, () => redraw({}));
  }, [client, search, type, round, epoch]);
  useEffect(() => {
    if (!isReadOnly) scan.reach(1);
    return () => scan.stop();
  }, [scan]);

  const create = (): void =>
    ask({
      title: "New string",
      note: "Keys of other types are made on the command line.",
      fields: [{ label: "Key" }, { label: "Value", isMultiline: true }],
      async submit([name, value]) {
        if ((await client.call("SET", name, value, "NX")) === null)
          throw new Error("That key already exists.");
        setSelected(name);
      },
    });
  const open = (): void => setSelected(withHexEscapes(text));

  // The tree has every key, so a filter's matches are shown as a list.
  const isTree = prefersTree && text === "" && type === "";
  const showTree = (): void => {
    setPrefersTree(true);
    setText("");
    setType("");
  };
  const listUnder = (prefix: Bytes): void => {
    setPrefersTree(prefix !== "");
    setText(filterUnder(prefix));
    setSearch(filterUnder(prefix));
  };
  const forget = (name: Bytes): void => {
    scan.remove(name);
    setRemovals((count) => count + 1);
  };

  function list(): VNode {
    if (isReadOnly)
      return (
        <Empty title="Open a key by name">The read-only token may read any key, but not list them.</Empty>
      );
    if (isTree) {
      const changes = epoch + round + removals;
      return (
        <KeyTree
          client={client}
          epoch={changes}
          selected={selected}
          onSelect={setSelected}
          onList={listUnder}
        />
      );
    }
    if (scan.keys.length > 0) return <KeyList scan={scan} selected={selected} onSelect={setSelected} />;
    if (scan.error !== undefined) return <Empty title="The keys cannot be listed" />;
    if (!scan.isDone) return <Empty title="Scanning…" />;
    if (search || type)
      return <Empty title="No keys match">Patterns take *, ? and [a-z], and \xff for a byte.</Empty>;
    return <Empty title="No keys yet">Point your app at this database, or add a key with New.</Empty>;
  }

  const found = scan.keys.length;
  const total = keyCount === undefined || search || type ? "" : ` of ${formatNumber(keyCount)}`;
  const progress = scan.isDone ? formatCount(found, "key") : `${formatNumber(found)}${total} loaded`;
  return (
    <div class="browser">
      <aside>
        <Form class="toolbar" onSubmit={isReadOnly ? open : refresh}>
          <Input
            label={isReadOnly ? "Key name" : "Filter keys"}
            placeholder={isReadOnly ? undefined : "Filter: user:*"}
            value={text}
            onValue={setText}
          />
          {isReadOnly ? (
            <button type="submit">Open</button>
          ) : (
            <>
              <select aria-label="Type" value={type} onChange={(event) => setType(event.currentTarget.value)}>
                <option value="">All types</option>
                {TYPES.map((name) => (
                  <option key={name}>{name}</option>
                ))}
              </select>
              <Button onClick={create}>New</Button>
            </>
          )}
        </Form>
        {list()}
        <Problem message={scan.error} />
        {!isReadOnly && (
          <footer>
            <div class="switch">
              <button type="button" aria-pressed={!isTree} onClick={() => setPrefersTree(false)}>
                List
              </button>
              <button type="button" aria-pressed={isTree} onClick={showTree}>
                Tree
              </button>
            </div>
            <output>{isTree ? keyCount !== undefined && formatCount(keyCount, "key") : progress}</output>
            {scan.isRunning && (
              <Button kind="quiet" onClick={() => scan.stop()}>
                Stop
              </Button>
            )}
            {!isTree && !scan.isRunning && !scan.isDone && !scan.error && (
              <Button kind="quiet" onClick={() => scan.reach(Infinity)}>
                Load all
              </Button>
            )}
            <Button kind="quiet" onClick={refresh}>
              Rescan
            </Button>
          </footer>
        )}
      </aside>
      {selected === undefined ? (
        <Empty title="No key selected">Its value, size and time to live will show here.</Empty>
      ) : (
        <KeyDetail
          key={selected}
          connection={connection}
          name={selected}
          epoch={epoch + round}
          onGone={() => forget(selected)}
        />
      )}
      {dialog}
    </div>
  );
}
