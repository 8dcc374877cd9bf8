/** A server, and one of its databases as its clients reach it. */
import { isUtf8 } from "node:buffer";
import { startServer } from "../../src/index.js";
import { EmbeddedDatabase } from "../../src/library/database.js";
import { digest } from "../support/engine.js";
import { RespClient } from "../support/resp-client.js";
import { mayBlock } from "./commands.js";

/** What every server is started with. */
const OPTIONS = { clock: "manual", dialect: "smallplate,lightkv" };

/** Written cases try the limits. These make that cheap. */
const SETTINGS = ["proto-max-bulk-len", "1mb", "max-reply-items", "10000", "notify-keyspace-events", "KEA"];

export const USERS = [...Array(8).fill("owner"), "reader", "limited"];
const LIMITED_PASSWORD = "a password that is long enough 123";

/** An HTTP request, as the files in requests/ make them. */
export interface HttpRequest {
  method?: string;
  path: string;
  body?: string;
}

/** `name` is the database's, for a path that holds it. */
export type RequestMaker = (g, name: string) => HttpRequest;

const toBuffer = (bytes: string) => Buffer.from(bytes, "latin1");
const toJson = (args: string[]) => args.map((arg) => toBuffer(arg).toString());
export const fitsJson = (commands: string[][]) => commands.flat().every((arg) => isUtf8(toBuffer(arg)));

export function batchRequest(path: string, commands: string[][]): HttpRequest {
  return { path, body: JSON.stringify(commands.map(toJson)) };
}

export class Place {
  readonly db;
  readonly engine;
  private readonly clients = new Map<string, RespClient>();
  private limitedToken: string;

  constructor(readonly served) {
    this.db = served.db;
    this.engine = EmbeddedDatabase.instanceOf(this.db).engine;
  }

  get name() {
    return this.served.name ?? "main";
  }

  get port() {
    return Number(new URL(this.served.redisUrl).port);
  }

  get data() {
    return digest(this.engine);
  }

  /** Connects every client now, so that no login has to meet a fault. */
  async prepare() {
    const { db, engine } = this;
    const { strict } = engine.settings;
    engine.settings.strict = false;
    db.call("CONFIG", "SET", ...SETTINGS);
    db.call("ACL", "SETUSER", "limited", "on", `>${LIMITED_PASSWORD}`, "+@all", "-@set", "~k*", "&*");
    this.limitedToken = db.call("ACL", "RESTTOKEN", "limited", LIMITED_PASSWORD);
    for (const user of new Set(USERS)) for (const protocol of [2, 3]) await this.connect(user, protocol);
    const witness = await this.connect("witness", 3);
    await witness.call("CLIENT", "TRACKING", "ON", "BCAST");
    await witness.call("PSUBSCRIBE", "*");
    engine.settings.strict = strict;
  }

  /** What a client that caches every key and listens to every channel has been sent since the last call. */
  async news() {
    const witness = this.clients.get("witness 3");
    const pushes = [];
    for (let value = await witness.call("PING"); value.type === "push"; value = await witness.read())
      pushes.push(value.items);
    return pushes;
  }

  async http(way: "socket" | "fetch", user: string, { method = "POST", path, body }: HttpRequest) {
    const headers = { authorization: `Bearer ${this.tokenOf(user)}`, "upstash-encoding": "base64" };
    const send = way === "socket" ? fetch : this.db.fetch;
    const response = await send(this.served.url + path, { method, headers, body });
    return `${response.status} ${await response.text()}`;
  }

  /** Several commands, or one that could block, go as a transaction. */
  async resp(protocol: number, user: string, commands: string[][]) {
    const client = this.clients.get(`${user} ${protocol}`);
    const isAlone = commands.length === 1 && !mayBlock(commands[0]);
    const sent = isAlone ? commands : [["MULTI"], ...commands, ["EXEC"]];
    for (const args of sent) client.send(args);
    const replies = [];
    for (const _ of sent) replies.push(await client.read());
    return replies;
  }

  async embedded(args: string[]) {
    try {
      const [name, ...rest] = args.map(toBuffer);
      return await this.db[mayBlock(args) ? "call" : "callAsync"](name.toString(), ...rest);
    } catch (error) {
      if (error.name !== "ReplyError") throw error;
      return error.message;
    }
  }

  disconnect() {
    for (const client of this.clients.values()) client.close();
  }

  private tokenOf(user: string) {
    return { reader: this.served.readonlyToken, limited: this.limitedToken }[user] ?? this.served.token;
  }

  private async connect(user: string, protocol: number) {
    const client = await RespClient.connect({ port: this.port });
    await client.call("HELLO", protocol, "AUTH", "default", this.tokenOf(user));
    this.clients.set(`${user} ${protocol}`, client);
    return client;
  }
}

/** A server with a main and a named database. One is tested, and the other is its neighbour. */
export async function openWorld(testsMain: boolean, options = {}) {
  const server = await startServer({ ...OPTIONS, ...options });
  const named = server.databases.get("named") ?? (await server.databases.create("named"));
  const [place, neighbour] = (testsMain ? [server, named] : [named, server]).map(
    (served) => new Place(served),
  );
  await place.prepare();
  const close = () => {
    place.disconnect();
    return server.close();
  };
  return { place, neighbour, close };
}
