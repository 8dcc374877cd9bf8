/** A server, a cluster or an engine in this process as the origin of a copy. */

import { ReplyError } from "../../engine/reply.js";
import { ask, type Client, command, isForbidden, nodesOf, printable } from "../clients/client.js";
import { Selection } from "../clients/selection.js";
import { Source } from "../source.js";
import type { Origin } from "./origin.js";

const KEYSPACES_PER_VISIT = 32;

/** A proxy may accept any number. */
const MAX_VISITED_KEYSPACES = 65_536;

type Census = Pick<Origin, "counts" | "doubt">;

/** It takes over the client, and closes it even if it fails. */
export async function serverOrigin(client: Client): Promise<Origin> {
  try {
    return originOf(await Source.open(client), await countKeys(client));
  } catch (error) {
    await client.close();
    throw error;
  }
}

function originOf(source: Source, census: Census): Origin {
  const { client } = source;
  const selection = new Selection(client);
  return {
    ...census,
    async *portions(keyspaces, report) {
      for (const keyspace of keyspaces) {
        const refusal = await selection.select(keyspace);
        if (refusal === undefined) yield { keyspace, source, listers: nodesOf(client) };
        else
          report.problem(`Keyspace ${keyspace} was not copied: the source answered: ${printable(refusal)}`);
      }
      if (await client.cluster?.mayHaveHiddenKeys())
        report.problem(
          "Slots moved between the source's nodes during the copy, so it may have missed keys. Once they rest, run it again with --replace.",
        );
    },
    async remainder() {
      await selection.select(0);
      return source;
    },
    close: () => client.close(),
  };
}

async function countKeys(client: Client): Promise<Census> {
  const counts = new Map([[0, 0]]);
  for (const node of nodesOf(client)) {
    const info = await ask(node, "INFO");
    if (typeof info !== "string") return countByVisiting(client);
    for (const [, index, keys] of info.matchAll(/^db(\d+):keys=(\d+)/gm))
      counts.set(Number(index), (counts.get(Number(index)) ?? 0) + Number(keys));
    for (const index of /^search_alias_keyspaces:([\d ]+)/m.exec(info)?.[1].split(" ").map(Number) ?? [])
      counts.set(index, counts.get(index) ?? 0);
  }
  return { counts };
}

/** For a user who may not run INFO. A server has as many keyspaces as it lets a client select. */
async function countByVisiting(client: Client): Promise<Census> {
  const counts = new Map([[0, (await countSelected(client)) ?? 0]]);
  let refusal: ReplyError | undefined;
  for (let first = 1; refusal === undefined && first < MAX_VISITED_KEYSPACES; first += KEYSPACES_PER_VISIT) {
    const indexes = Array.from({ length: KEYSPACES_PER_VISIT }, (_, offset) => first + offset);
    const visits = indexes.map((index) =>
      client.send([command("SELECT", index), command("DBSIZE"), command("SEARCH.LISTALIASES")]),
    );
    for (const [at, [selected, keys, aliases]] of (await Promise.all(visits)).entries()) {
      if (selected instanceof ReplyError) refusal ??= selected;
      else if (keys !== 0 || (Array.isArray(aliases) && aliases.length > 0))
        counts.set(indexes[at], typeof keys === "number" ? keys : 0);
    }
  }
  await ask(client, "SELECT", 0);
  if (refusal === undefined) return { counts, doubt: "its user may not run INFO" };
  const isBlind = isForbidden(refusal) && client.cluster === undefined;
  return { counts, doubt: isBlind ? "its user may run neither INFO nor SELECT" : undefined };
}

/** The keys in the selected keyspace, on all nodes. Undefined if one will not tell. */
export async function countSelected(client: Client): Promise<number | undefined> {
  const sizes = await Promise.all(nodesOf(client).map((node) => ask(node, "DBSIZE")));
  return sizes.every((size) => typeof size === "number") ? sizes.reduce((a, b) => a + b, 0) : undefined;
}
