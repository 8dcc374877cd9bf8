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
    client.isNoEvict && "e",
    client.isNoTouch && "T",
  ];
  return flags.filter(Boolean).join("") || "N";
}

/** What a client's unread input, queued transaction and unsent replies take. */
export function clientBytes({ link, transaction }: Session): number {
  return (link?.inputBytes ?? 0) + (transaction?.bytes ?? 0) + (link?.outputBytes ?? 0);
}

/** A line of CLIENT LIST. Clients insist on every field, so Redis's own buffers are 0 and its descriptor -1. */
export function describeClient(client: Session): string {
  const { link, subscriptions, engine } = client;
  const secondsSince = (time: number): number => Math.max(0, Math.floor((engine.now - time) / 1000));
  const fields = {
    id: client.id,
    addr: client.address,
    laddr: link?.localAddress ?? "",
    fd: -1,
    name: client.name,
    age: link === undefined ? 0 : secondsSince(client.connectedAt),
    idle: secondsSince(client.lastActive),
    flags: flagsOf(client),
    db: client.keyspace.index,
    sub: subscriptions?.channel.size ?? 0,
    psub: subscriptions?.pattern.size ?? 0,
    ssub: subscriptions?.shard.size ?? 0,
    multi: client.transaction?.queue.length ?? -1,
    watch: client.watcher?.size ?? 0,
    qbuf: link?.inputBytes ?? 0,
    "qbuf-free": 0,
    "argv-mem": 0,
    "multi-mem": client.transaction?.bytes ?? 0,
    rbs: 0,
    rbp: 0,
    obl: 0,
    oll: 0,
    omem: link?.outputBytes ?? 0,
    "tot-mem": clientBytes(client),
    events: link?.outputBytes ? "rw" : "r",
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
