/** A search index's definition. Its documents are keys of their own. */
import type { VNode } from "preact";
import { display } from "../api/bytes.js";
import { asBytes, asList, asMap } from "../api/replies.js";
import { formatCount } from "../ui/format.js";
import { Problem } from "../ui/parts.js";
import { useLoaded } from "../ui/use-loaded.js";
import { Grid } from "./collection-view.js";
import type { ValueProps } from "./opened-key.js";

export function SearchView({ opened }: ValueProps): VNode {
  const { value, error } = useLoaded(
    () =>
      opened.client.all([
        ["SEARCH.DESCRIBE", opened.name],
        ["SEARCH.COUNT", opened.name, "{}"],
      ]),
    [opened],
  );
  if (value === undefined) return <Problem message={error} />;

  const description = asMap(value[0]);
  const type = asBytes(description.get("type")).toLowerCase();
  const prefixes = asList(description.get("prefixes"))
    .map((prefix) => display(asBytes(prefix)))
    .join(", ");
  const rows = asList(description.get("schema")).map((field) => {
    const [name, kind, ...options] = asList(field).map(asBytes);
    return { cells: [name, kind, options.join(" ")] };
  });
  return (
    <>
      <div class="toolbar">
        <span class="muted grow">
          {formatCount(Math.max(Number(value[1]), 0), "document")} from{" "}
          {type === "stream" ? "the stream" : `${type} keys under`} {prefixes}
        </span>
      </div>
      <div class="scroll">
        <Grid columns={["Field", "Type", "Options*"]} rows={rows} />
      </div>
    </>
  );
}
