import { ask } from "../clients/client.js";
import type { Copying } from "./extra.js";

/** An index of the vector API has a URL of its own, and is copied by that. */
export async function mentionVectorIndexes({ source, report }: Copying): Promise<void> {
  const count = /^vector_indexes:(\d+)/m.exec(`${await ask(source.client, "INFO", "memory")}`)?.[1];
  if (count === undefined) return;
  report.warn(
    `The source's vector indexes (${count}) are not copied. To copy one, name its URL as the source: http://HOST:PORT/_/vector/NAME.`,
  );
}
