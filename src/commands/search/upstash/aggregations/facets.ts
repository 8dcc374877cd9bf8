/** `$facet`: how many documents lie at or below each path under a given one. */
import { asBytes, type Bytes } from "../../../../base/bytes.js";
import { type Reply, record } from "../../../../engine/reply.js";
import { compareValues } from "../../../../search/text/collectors.js";
import type { FieldValue } from "../../../../search/text/column.js";
import { readOperand } from "../filters.js";
import { type Aggregation, type Documents, MAX_BUCKETS, type Request } from "./request.js";
import { DEFAULT_SIZE } from "./terms.js";

export function facet(request: Request): Aggregation {
  const { input, tally } = request;
  const field = request.field(["FACET"]);
  const options = input.options("field", "path", "depth", "size", "minDocCount", "order");
  const root = readOperand(field, options.path ?? input.lacks("path")) as Bytes;
  const depth = options.depth?.integer(1) ?? 1;
  const size = options.size?.integer(1, MAX_BUCKETS) ?? DEFAULT_SIZE;
  const minDocCount = options.minDocCount?.integer(0) ?? 1;
  const order = options.order?.only();
  if (order !== undefined && order.name !== "count" && order.name !== "path")
    order.fail("Expected count or path");
  const descends = (order?.choice("asc", "desc") ?? "desc") === "desc";

  const below = (path: Bytes, documents: Documents, levels: number): Record<string, Reply> => {
    const start = path === "/" ? path : `${path}/`;
    const ranked = [...tally.group(field, documents, (value) => childOf(start, value))]
      .filter(([, group]) => group.length >= minDocCount)
      .map(([child, group]) => ({ child, group, by: order?.name === "path" ? child : group.length }))
      .sort((a, b) => compareValues(a.by, b.by, descends) || compareValues(a.child, b.child));
    const cut = ranked.splice(size);
    tally.addBuckets(ranked.length);
    return {
      sumOtherDocCount: cut.reduce((sum, { group }) => sum + group.length, 0),
      children: ranked.map(({ child, group }) =>
        record({
          path: child,
          docCount: group.length,
          ...(levels > 1 ? below(child, group, levels - 1) : { sumOtherDocCount: 0 }),
        }),
      ),
    };
  };
  return (documents) => record({ path: root, ...below(root, documents, depth) });
}

/** A path cut off one step after `start`, if it goes on from there. */
function childOf(start: string, value: FieldValue): Bytes | undefined {
  const path = value as Bytes;
  if (path.length <= start.length || !path.startsWith(start)) return undefined;
  const end = path.indexOf("/", start.length);
  return end < 0 ? path : asBytes(path.slice(0, end));
}
