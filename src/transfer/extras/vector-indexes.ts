import { ask } from "../clients/client.js";
import type { Copying } from "./extra.js";

/**
 * An index of the vector API has a URL of its own, and is copied by that. Like a named database it earns a
 * warning, except that an RDB file passes for a whole backup and so must report what it cannot hold.
 */
export async function mentionVectorIndexes({ source, target, report, match }: Copying): Promise<void> {
  const names = /^vector_index_names:([\w. -]+)/m.exec(`${await ask(source.client, "INFO", "memory")}`)?.[1];
  const isProblem = match === undefined && target.refusalOf?.("vector index") !== undefined;
  for (const name of names?.split(" ") ?? []) {
    const text = `The vector index "${name}" was not copied. To copy it, name its URL as the source: http://HOST:PORT/_/vector/${name}`;
    if (isProblem) report.problem(text);
    else report.warn(text);
  }
}
