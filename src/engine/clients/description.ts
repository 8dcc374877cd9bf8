import type { Session } from "../session.js";

export function userName(client: Session): string {
  return client.user?.name ?? "default";
}

function flagsOf(client: Session): string {
  const flags = [
    client.engine.monitors.has(client) && "O",
    client.subscriptions !== undefined && "P",
    client.transaction !== undefined && "x",
    client.isBlocked && "b",
    client.tracker !== undefined && "t",
    client.tracker?.isRedirectBroken && "R",
    client.tracker?.options.mode === "bcast" && "B",
  ];
  return flags.filter(Boolean).join("") || "N";
}

/** A line of CLIENT LIST. */
export function describeClient(client: Session): string {
  const { link, subscriptions, engine } = client;
  const secondsSince = (time: number): number => Math.max(0, Math.floor((engine.now - time) / 1000));
  const fields = {
    id: client.id,
    addr: client.address,
    laddr: link?.localAddress ?? "",
    name: client.name,
    age: link === undefined ? 0 : secondsSince(client.connectedAt),
    idle: secondsSince(client.lastActive),
    flags: flagsOf(client),
    db: client.keyspace.index,
    sub: subscriptions?.channel.size ?? 0,
    psub: subscriptions?.pattern.size ?? 0,
    ssub: subscriptions?.shard.size ?? 0,
    multi: client.transaction?.queue.length ?? -1,
    qbuf: link?.inputBytes ?? 0,
    omem: link?.outputBytes ?? 0,
    cmd: client.lastCommand?.name ?? "NULL",
    user: userName(client),
    redir: client.tracker?.redirectId ?? -1,
    resp: client.protocol,
    "lib-name": client.libraryName,
    "lib-ver": client.libraryVersion,
  };
  return `${Object.entries(fields)
    .map(([name, value]) => `${name}=${value}`)
    .join(" ")}\n`;
}
