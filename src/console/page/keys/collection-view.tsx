import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Bytes, fromText } from "../api/bytes.js";
import type { Field } from "../ui/dialog.js";
import { formatCount, prettyDocument } from "../ui/format.js";
import { Button, Data, Empty, Pager, Problem } from "../ui/parts.js";
import { useLoaded } from "../ui/use-loaded.js";
import type { Collection, Row, Table } from "./collections.js";
import type { ValueProps } from "./opened-key.js";

export function Grid({ columns, rows, actions }: Table & { actions?: (row: Row) => VNode }): VNode {
  return (
    <table>
      <thead>
        <tr>
          {columns.map((column) => (
            <th key={column}>{column.replace("*", "")}</th>
          ))}
          {actions && <th aria-label="Actions" />}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={row.cells[0]}>
            {columns.map((column, at) => (
              <td key={column} class={column.endsWith("*") ? "wide" : undefined}>
                <code class="clip">
                  <Data bytes={row.cells[at]} />
                </code>
              </td>
            ))}
            {actions && <td class="actions">{actions(row)}</td>}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function shownField(column: string, value: Bytes): Field {
  const label = column.replace("*", "");
  const isMultiline = column.endsWith("*");
  const pretty = isMultiline ? prettyDocument(value) : undefined;
  if (pretty === undefined) return { label, value, isMultiline };
  return { label: `${label}, as indented JSON`, value: fromText(pretty), isMultiline };
}

export function CollectionView({
  opened,
  collection,
  isReadOnly,
  ask,
}: ValueProps & { collection: Collection }): VNode {
  const { noun, columns, counter, fields } = collection;
  const [cursors, setCursors] = useState<Bytes[]>([]);
  const { value, error } = useLoaded(async () => {
    const [count, page] = await Promise.all([
      opened.client.call(counter, opened.name),
      collection.load(opened, cursors.at(-1)),
    ]);
    return { count: Number(count), cursors, ...page };
  }, [opened, cursors]);
  if (value === undefined) return <Problem message={error} />;

  const { count, rows, next, note, groups } = value;
  const turnTo = (page: number): void => setCursors([...value.cursors, next ?? ""].slice(0, page));
  const view = (cells: Bytes[]): void =>
    ask({
      title: `View ${noun[0]}`,
      fields: columns.map((column, at) => shownField(column, cells[at])),
    });
  const actions = ({ cells, edits = {}, remove }: Row): VNode => (
    <>
      <Button kind="quiet" onClick={() => view(cells)}>
        View
      </Button>
      {!isReadOnly &&
        Object.entries(edits).map(([label, prompt]) => (
          <Button key={label} kind="quiet" onClick={() => ask(prompt)}>
            {label}
          </Button>
        ))}
      {!isReadOnly && (
        <Button
          kind="quiet"
          onClick={() =>
            ask({ title: `Delete this ${noun[0]}?`, subject: cells.slice(0, 2).join("  "), submit: remove })
          }
        >
          Delete
        </Button>
      )}
    </>
  );
  const add = (): void =>
    ask({
      title: `Add ${noun[0]}`,
      subject: opened.name,
      fields,
      submit: (values) => collection.add(opened, values),
    });
  return (
    <>
      <div class="toolbar">
        <span class="muted grow">
          {formatCount(count, ...noun)}
          {note && `, ${note}`}
        </span>
        <Pager page={value.cursors.length} hasNext={next !== undefined} onPage={turnTo} />
        {!isReadOnly && <Button onClick={add}>Add</Button>}
      </div>
      <div class="scroll" key={value.cursors.length}>
        {groups && groups.rows.length > 0 && <Grid {...groups} />}
        {rows.length > 0 ? (
          <Grid columns={columns} rows={rows} actions={actions} />
        ) : (
          <Empty title="Nothing on this page" />
        )}
      </div>
    </>
  );
}
