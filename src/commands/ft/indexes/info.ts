/** FT.INFO. node-redis 4 reads the reply by position, so nothing may be added or moved. */
import { asBytes } from "../../../base/bytes.js";
import type { Args } from "../../../engine/command.js";
import { Double, type Reply, record } from "../../../engine/reply.js";
import type { Session } from "../../../engine/session.js";
import { Cursors, MAX_CURSORS } from "../aggregations/cursors.js";
import { documentAt, type FtIndex, openIndex, UNKNOWN_INDEX } from "./catalogue.js";
import type { Field } from "./field.js";

const MEGABYTE = 1024 * 1024;

/** Figures about structures of RediSearch that have no counterpart here. */
function zeros(names: string): Record<string, Reply> {
  return Object.fromEntries(names.split(" ").map((name) => [name, new Double(0)]));
}

function describeField({ protocol }: Session, field: Field): Reply {
  const { identifier, attribute, type, vector } = field;
  const flags = field.flags.map(asBytes);
  const pairs: Record<string, Reply> = {
    identifier,
    attribute,
    type: asBytes(type),
    ...(type === "TEXT" && { WEIGHT: new Double(field.weight) }),
    ...(type === "TAG" && { SEPARATOR: field.separator }),
    ...(vector && {
      algorithm: asBytes(vector.algorithm),
      data_type: asBytes(vector.dataType),
      dim: vector.dimension,
      distance_metric: asBytes(vector.metricName),
    }),
  };
  return protocol === 3 ? record({ ...pairs, flags }) : [...(record(pairs).items as Reply[]), ...flags];
}

/** The keys that are left out for a value that does not fit, and not by the index's FILTER. */
function failures(session: Session, found: FtIndex): number {
  const { index, plan } = found;
  if (plan.filterText === undefined || index.rejected === 0) return index.rejected;
  const leftOut = index.keys.filter(
    (key) => index.rankOf(key) !== undefined && index.find(key) === undefined,
  );
  return [...new Set(leftOut)].filter((key) => plan.admits(documentAt(session, found, key))).length;
}

export function info(session: Session, args: Args): Reply {
  const found = openIndex(session, args, UNKNOWN_INDEX);
  const { plan, index } = found;
  const cursors = session.engine.service(Cursors);
  let [terms, records, vectorBytes] = [0, 0, 0];
  for (const { number } of plan.textFields) {
    terms += index.terms(number).dictionary.size;
    records += index.terms(number).totalLength;
  }
  for (const { number, vector } of plan.fields) if (vector) vectorBytes += index.vectors(number).store.bytes;
  return record({
    index_name: plan.name,
    index_options: plan.ignoredOptions,
    index_definition: record({
      key_type: asBytes(plan.type.toUpperCase()),
      prefixes: plan.prefixes,
      ...(plan.filterText !== undefined && { filter: plan.filterText }),
      default_score: new Double(plan.score),
    }),
    attributes: plan.fields.map((field) => describeField(session, field)),
    num_docs: index.size,
    max_doc_id: index.keys.length,
    num_terms: terms,
    num_records: records,
    inverted_sz_mb: new Double((index.bytes - vectorBytes) / MEGABYTE),
    vector_index_sz_mb: new Double(vectorBytes / MEGABYTE),
    total_inverted_index_blocks: 0,
    ...zeros("offset_vectors_sz_mb doc_table_size_mb sortable_values_size_mb key_table_size_mb"),
    records_per_doc_avg: new Double(records / Math.max(index.size, 1)),
    ...zeros("bytes_per_record_avg offsets_per_term_avg offset_bits_per_record_avg"),
    hash_indexing_failures: failures(session, found),
    indexing: 0,
    percent_indexed: new Double(1),
    gc_stats: record(
      zeros(
        "bytes_collected total_ms_run total_cycles average_cycle_time_ms last_run_time_ms gc_numeric_trees_missed gc_blocks_denied",
      ),
    ),
    cursor_stats: record({
      global_idle: cursors.count(),
      global_total: cursors.count(),
      index_capacity: MAX_CURSORS,
      index_total: cursors.count(found),
    }),
    ...(plan.customStopWords && { stopwords_list: plan.customStopWords }),
  });
}
