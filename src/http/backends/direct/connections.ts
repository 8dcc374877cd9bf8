import type { Server } from "node:http";
import type { Socket } from "node:net";
import { clearInterval, setInterval } from "../../../base/timers.js";
import type { Reading } from "../../../resp/reading.js";
import { Rounds } from "../../../resp/rounds.js";
import type { Router } from "../../router.js";
import { createNodeServer } from "../node-http.js";
import { Connection, type Reader } from "./connection.js";
import { type PlainContext, PlainReader } from "./plain-reader.js";
import { Relay } from "./relay.js";
import { RequestHead } from "./request-head.js";
import { ResponseWriter } from "./response-writer.js";

/** The connections of one listener, and what they share. One timer keeps the time for all. */
export class Connections implements PlainContext {
  readonly head = new RequestHead();
  readonly writer = new ResponseWriter();

  private readonly rounds = new Rounds();
  private readonly all = new Set<Connection>();
  private timer: NodeJS.Timeout | undefined = undefined;
  /** It listens on no port, and is made for the first unusual request. */
  private nodeServer: Server | undefined = undefined;

  constructor(readonly api: Router) {}

  open(reading: Reading): Socket {
    const connection = new Connection(reading, this.rounds, (opened) => new PlainReader(this, opened));
    this.all.add(connection);
    if (this.timer === undefined) {
      this.timer = setInterval(() => this.tick(), 1000).unref();
      this.writer.forgetDate();
    }
    return connection.socket.on("close", () => {
      this.all.delete(connection);
      if (this.all.size > 0) return;
      clearInterval(this.timer);
      this.timer = undefined;
    });
  }

  handOver(connection: Connection): Reader {
    this.nodeServer ??= Relay.attachTo(createNodeServer(this.api));
    const relay = new Relay(connection);
    this.nodeServer.emit("connection", relay.stream);
    return relay;
  }

  private tick(): void {
    this.writer.forgetDate();
    for (const connection of this.all) connection.tick();
  }

  destroyAll(): void {
    for (const connection of this.all) connection.destroy();
  }
}
