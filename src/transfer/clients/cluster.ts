/** A Redis or Valkey cluster as one client. A command goes to the node that owns its key, or where that points. */

import type { Bytes } from "../../base/bytes.js";
import { setTimeout } from "../../base/timers.js";
import { COMMANDS } from "../../commands/index.js";
import type { Args } from "../../engine/command.js";
import { ReplyError } from "../../engine/reply.js";
import { errorText } from "../../storage/system-errors.js";
import type { RespAddress } from "../address.js";
import { type Answer, ask, type Client, type Cluster, command, fieldsOf, printable } from "./client.js";
import { connectResp } from "./resp.js";
import { nameInSlotOf, type Primary, primariesIn, SLOT_COUNT, slotOf } from "./slots.js";

const REDIRECTION = /^(?:(MOVED|ASK) (\d+) (.*):(\d+)$|TRYAGAIN )/;
const ASKING = command("ASKING");

/** Before each further try. Nodes may point at each other for a moment, while a slot changes hands. */
const RETRY_PAUSES_MS = [0, 0, 0, 20, 100, 400, 1500];

const OUT_OF_ORDER = new ReplyError("ERR its slot moved between two commands; copy it again");

/** Connects to a server, and to the rest of its cluster if it has one. */
export async function connectServer(address: RespAddress): Promise<Client> {
  const seed = await connectResp(address);
  let client = seed;
  try {
    const primaries = await findPrimaries(seed);
    if (primaries === undefined) return seed;
    const cluster = new ClusterClient(address, seed);
    client = cluster;
    await cluster.join(primaries);
    return cluster;
  } catch (error) {
    await client.close();
    throw error;
  }
}

/** Undefined for a server on its own. Every user may run HELLO, so a cluster cannot pass for one. */
async function findPrimaries(seed: Client): Promise<Primary[] | undefined> {
  const hello = await ask(seed, "HELLO");
  const mode = Array.isArray(hello) ? fieldsOf(hello).get("mode") : undefined;
  if (mode !== undefined && mode !== "cluster") return undefined;
  const nodes = await ask(seed, "CLUSTER", "NODES");
  if (typeof nodes === "string") return primariesIn(nodes);
  if (mode === undefined) return undefined;
  const reason = nodes instanceof ReplyError ? printable(nodes) : "it gave no list";
  throw new Error(
    `${seed.label} is one node of a cluster, and will not name the others: ${reason}. Its user needs +cluster|nodes.`,
  );
}

class ClusterClient implements Client, Cluster {
  readonly label: string;
  readonly mayEvict = true;
  readonly cluster = this;
  readonly nodes: Client[] = [];
  private readonly owners = new Array<Client | undefined>(SLOT_COUNT);
  /** By each `host:port` that a node goes by. */
  private readonly connections = new Map<string, Promise<Client>>();
  private firstViews: (Primary | undefined)[] = [];

  constructor(
    private readonly address: RespAddress,
    private readonly seed: Client,
  ) {
    this.label = address.label;
  }

  async join(primaries: Primary[]): Promise<void> {
    for (const { host, port, hostname, isSelf, ranges } of primaries) {
      // A certificate names a host, and seldom an address.
      const dialled = (this.address.isSecure && hostname) || host;
      const connecting = isSelf ? Promise.resolve(this.seed) : this.nodeAt(dialled, port);
      for (const name of [host, hostname ?? host]) this.connections.set(`${name}:${port}`, connecting);
      const node = await connecting;
      this.nodes.push(node);
      for (const [first, last] of ranges) this.owners.fill(node, first, last + 1);
    }
    if (this.nodes.length === 0) throw new Error(`The cluster of ${this.label} has no primary node.`);
    // A key that moves during the scans is then met on one node or the other.
    const views = await this.views();
    const importers = this.nodes.filter((_node, at) => isMoving(views[at], "-<-"));
    this.nodes.sort((a, b) => Number(importers.includes(a)) - Number(importers.includes(b)));
    this.firstViews = await this.views();
  }

  nameBeside(key: Bytes, suffix: string): Bytes {
    return nameInSlotOf(key, suffix);
  }

  async mayHaveHiddenKeys(): Promise<boolean> {
    const slotsOf = (views: (Primary | undefined)[]): string =>
      JSON.stringify(views.map((view) => [view?.ranges, view?.moves]));
    const views = await this.views();
    return (
      slotsOf(views) !== slotsOf(this.firstViews) ||
      views.some((view) => isMoving(view, "-<-") && isMoving(view, "->-"))
    );
  }

  /** Commands that follow each other in one slot stay together, and so in order. */
  async send(commands: readonly Args[]): Promise<Answer[]> {
    const slots = commands.map(slotOfCommand);
    const runs: Promise<Answer[]>[] = [];
    for (let start = 0, end = 1; start < commands.length; end++) {
      if (end < commands.length && slots[end] === slots[start]) continue;
      runs.push(this.follow(this.owners[slots[start]] ?? this.nodes[0], commands.slice(start, end)));
      start = end;
    }
    return runs.length === 1 ? runs[0] : (await Promise.all(runs)).flat();
  }

  async close(): Promise<void> {
    await this.seed.close();
    for (const outcome of await Promise.allSettled(this.connections.values()))
      if (outcome.status === "fulfilled") await outcome.value.close();
  }

  /** A command that was redirected has not run, so it is safe to send again. */
  private async follow(node: Client, commands: readonly Args[], tries = 0, asks = false): Promise<Answer[]> {
    const answers = asks
      ? (await node.send(commands.flatMap((args) => [ASKING, args]))).filter((_answer, at) => at % 2 === 1)
      : await node.send(commands);
    const first = answers.findIndex(redirectionIn);
    if (first < 0 || tries === RETRY_PAUSES_MS.length) return answers;
    const rest = commands.slice(first);
    if (rest.some((args, at) => !redirectionIn(answers[first + at]) && COMMANDS.find(args)?.writes))
      return answers.fill(OUT_OF_ORDER, first);
    if (RETRY_PAUSES_MS[tries] > 0)
      await new Promise((resolve) => setTimeout(resolve, RETRY_PAUSES_MS[tries]));
    const [, kind, slot, host, port] = redirectionIn(answers[first]) ?? [];
    const next = kind === undefined ? node : await this.nodeAt(host, Number(port));
    if (kind === "MOVED") this.owners[Number(slot)] = next;
    const isAsked = kind === undefined ? asks : kind === "ASK";
    return answers.slice(0, first).concat(await this.follow(next, rest, tries + 1, isAsked));
  }

  private nodeAt(announcedHost: string, port: number): Promise<Client> {
    const name = `${announcedHost}:${port}`;
    const connecting = this.connections.get(name) ?? this.dial(announcedHost || this.address.host, port);
    this.connections.set(name, connecting);
    return connecting;
  }

  private async dial(host: string, port: number): Promise<Client> {
    const label = `${this.address.isSecure ? "rediss" : "redis"}://${host}:${port}`;
    try {
      return await connectResp({ ...this.address, host, port, label });
    } catch (error) {
      throw new Error(`The cluster of ${this.label} has a node that is out of reach. ${errorText(error)}`);
    }
  }

  /** What each node says of itself. */
  private views(): Promise<(Primary | undefined)[]> {
    const viewOf = async (node: Client): Promise<Primary | undefined> =>
      primariesIn(`${await ask(node, "CLUSTER", "NODES")}`).find(({ isSelf }) => isSelf);
    return Promise.all(this.nodes.map(viewOf));
  }
}

/** -1 for a command without a key, which any node can answer. */
function slotOfCommand(args: Args): number {
  const key = COMMANDS.find(args)?.keysIn(args)[0];
  return key === undefined ? -1 : slotOf(key);
}

function redirectionIn(answer: Answer): RegExpExecArray | null {
  return answer instanceof ReplyError ? REDIRECTION.exec(answer.text) : null;
}

function isMoving(view: Primary | undefined, arrow: "-<-" | "->-"): boolean {
  return view?.moves.some((move) => move.includes(arrow)) ?? false;
}
