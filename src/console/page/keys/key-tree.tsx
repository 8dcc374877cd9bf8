/** The keys as a tree by prefix. The server adds up each level when it is opened, so no page holds every key. */
import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Branch, TreeLevel } from "../../wire.js";
import type { Bytes } from "../api/bytes.js";
import type { Client } from "../api/client.js";
import { percentEncode } from "../api/url-form.js";
import { byName, formatCount, formatNumber, formatSize, messageOf } from "../ui/format.js";
import { Data, Empty, Problem } from "../ui/parts.js";

const ROOT = "";
const INDENT_PX = 14;

interface Row extends Branch {
  /** "rest" stands for the keys of a folder that are not listed, and has that folder's name. */
  readonly kind: "folder" | "key" | "rest";
  readonly parent: Bytes;
  readonly depth: number;
}

type Levels = ReadonlyMap<Bytes, TreeLevel | undefined>;

/** The open folders' levels, each undefined until it has loaded. They load again when `epoch` changes. */
function useLevels(client: Client, epoch: number): [Levels, (folder: Bytes) => void, string | undefined] {
  const [levels, setLevels] = useState<Levels>(new Map([[ROOT, undefined]]));
  const [error, setError] = useState<string>();
  const latestEpoch = useRef(epoch);
  latestEpoch.current = epoch;
  const load = async (folder: Bytes): Promise<void> => {
    const level = await client.json<TreeLevel>("GET", `_/console/tree?prefix=${percentEncode(folder)}`);
    level.branches.sort((a, b) => +!!a.type - +!!b.type || byName.compare(a.name, b.name));
    if (latestEpoch.current !== epoch) return;
    setLevels((open) => (open.has(folder) ? new Map(open).set(folder, level) : open));
  };
  const reload = (folders: Bytes[]): void => {
    setError(undefined);
    Promise.all(folders.map(load)).catch((thrown) => setError(messageOf(thrown)));
  };
  useEffect(() => reload([...levels.keys()]), [epoch]);
  const toggle = (folder: Bytes): void => {
    if (levels.has(folder)) {
      setLevels((open) => new Map([...open].filter(([name]) => !name.startsWith(folder))));
      return;
    }
    setLevels((open) => new Map(open).set(folder, undefined));
    reload([folder]);
  };
  return [levels, toggle, error];
}

function rowsUnder(levels: Levels, parent: Bytes, depth: number): Row[] {
  const level = levels.get(parent);
  if (level === undefined) return [];
  const rest: Row = { kind: "rest", name: parent, keys: level.keys, bytes: level.bytes, parent, depth };
  const rows = level.branches.flatMap((branch): Row[] => {
    rest.keys -= branch.keys;
    rest.bytes -= branch.bytes;
    if (branch.type) return [{ ...branch, kind: "key", parent, depth }];
    return [{ ...branch, kind: "folder", parent, depth }, ...rowsUnder(levels, branch.name, depth + 1)];
  });
  return rest.keys > 0 ? [...rows, rest] : rows;
}

function Label({ row: { kind, name, parent, type, keys } }: { row: Row }): VNode {
  if (kind === "rest") return <span class="clip grow muted">List {formatCount(keys, "more key")}</span>;
  return (
    <>
      {type && (
        <span class="type" data-type={type}>
          {type}
        </span>
      )}
      <code class="clip grow">
        <Data bytes={name.slice(parent.length)} />
      </code>
      {kind === "folder" && <span class="count">{formatNumber(keys)}</span>}
    </>
  );
}

interface Props {
  readonly client: Client;
  readonly epoch: number;
  readonly selected: Bytes | undefined;
  readonly onSelect: (name: Bytes) => void;
  /** Shows all of a folder's keys in the list. */
  readonly onList: (prefix: Bytes) => void;
}

export function KeyTree({ client, epoch, selected, onSelect, onList }: Props): VNode {
  const [levels, toggle, error] = useLevels(client, epoch);
  const [active, setActive] = useState(-1);
  useLayoutEffect(
    () => void document.getElementById(`branch-${active}`)?.scrollIntoView({ block: "nearest" }),
    [active],
  );
  const rows = rowsUnder(levels, ROOT, 0);
  if (error !== undefined) return <Problem message={error} />;
  if (rows.length === 0) return <Empty title={levels.get(ROOT) ? "No keys yet" : "Counting…"} />;

  const isOpen = (row: Row): boolean => row.kind === "folder" && levels.has(row.name);
  const moveTo = (wanted: number): void => {
    const index = Math.max(0, Math.min(wanted, rows.length - 1));
    setActive(index);
    if (rows[index].kind === "key") onSelect(rows[index].name);
  };
  const activate = ({ kind, name }: Row): void =>
    ({ folder: toggle, key: onSelect, rest: onList })[kind](name);
  const onKeyDown = (event: KeyboardEvent): void => {
    const row = rows[active] ?? rows[0];
    const parent = rows.findIndex(({ kind, name }) => kind === "folder" && name === row.parent);
    const actions: Record<string, (() => unknown) | undefined> = {
      ArrowDown: () => moveTo(active + 1),
      ArrowUp: () => moveTo(active - 1),
      ArrowRight: () => (isOpen(row) ? moveTo(active + 1) : row.kind === "folder" && toggle(row.name)),
      ArrowLeft: () => (isOpen(row) ? toggle(row.name) : parent >= 0 && moveTo(parent)),
      Home: () => moveTo(0),
      End: () => moveTo(rows.length),
      Enter: () => activate(row),
    };
    if (actions[event.key] !== undefined) event.preventDefault();
    actions[event.key]?.();
  };

  return (
    <div
      class="key-list"
      role="tree"
      aria-label="Keys by prefix"
      tabIndex={0}
      aria-activedescendant={`branch-${active}`}
      onKeyDown={onKeyDown}
    >
      {rows.map((row, at) => (
        <div
          key={`${row.kind} ${row.name}`}
          id={`branch-${at}`}
          role="treeitem"
          tabIndex={-1}
          class={at === active ? "active" : undefined}
          style={{ paddingLeft: `${16 + row.depth * INDENT_PX}px` }}
          aria-level={row.depth + 1}
          aria-expanded={row.kind === "folder" ? isOpen(row) : undefined}
          aria-busy={isOpen(row) && levels.get(row.name) === undefined}
          aria-selected={row.kind === "key" && row.name === selected}
          onMouseDown={(event) => {
            event.preventDefault();
            event.currentTarget.parentElement?.focus({ focusVisible: false });
            setActive(at);
            activate(row);
          }}
        >
          <Label row={row} />
          <span class="size muted">{formatSize(row.bytes)}</span>
        </div>
      ))}
    </div>
  );
}
