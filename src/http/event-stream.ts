/** A session whose pushes leave as server-sent events. */

import { asBytes, type Bytes, EMPTY } from "../base/bytes.js";
import { clearInterval, setInterval, soonAfter } from "../base/timers.js";
import type { Subscriber } from "../engine/clients/backlogs.js";
import type { Engine } from "../engine/engine.js";
import { wrongArity } from "../engine/errors.js";
import { MIN_CHECKED_BYTES } from "../engine/limits/heap-room.js";
import { type Reply, ReplyError } from "../engine/reply.js";
import { permissionRefusal, refuseUnknown } from "../engine/run/admission.js";
import { call, reject } from "../engine/run/dispatch.js";
import type { Link, Session } from "../engine/session.js";
import { type HeaderList, HttpError, type Responder, type StreamObserver, type StreamSink } from "./http.js";
import type { Subscription } from "./service.js";

/** A comment, which every parser skips. */
export const HEARTBEAT = asBytes(":\n\n");

export function eventStreamHeaders(): HeaderList {
  return ["Content-Type", "text/event-stream", "Cache-Control", "no-cache", "X-Accel-Buffering", "no"];
}

/** For a request that is about to become a client that stays. */
export function checkRoomForClient(engine: Engine): void {
  if (engine.sessions.size >= engine.settings.maxClients) {
    engine.stats.rejectedConnections++;
    throw new HttpError(503, "ERR max number of clients reached");
  }
}

/** Runs a command that REST otherwise refuses, and keeps its session until the client or the engine ends it. */
export function openEventStream(
  session: Session,
  { args, format, tap }: Subscription,
  responder: Responder,
  headers: HeaderList,
): void {
  const engine = session.engine;
  const command = engine.commands.find(args);
  if (command === undefined) throw new HttpError(400, refuseUnknown(session, args));
  const faults = tap === undefined ? engine.faults : undefined;
  const refused = command.accepts(args.length)
    ? (permissionRefusal(session, command, args) ?? faults?.refusal(command, args))
    : wrongArity(command.name);
  if (refused !== undefined) throw new HttpError(400, reject(session, command, args, refused));
  checkRoomForClient(engine);
  const stream = new EventStream(session, format, responder, headers);
  session.connect(stream);
  session.lastCommand = command;
  const reply = engine.atomically(() => call(session, command, args));
  if (reply instanceof ReplyError) {
    stream.onClose();
    throw new HttpError(400, reply);
  }
  stream.push(reply);
  if (tap !== undefined) engine.taps.set(session, tap);
}

class EventStream implements Link, StreamObserver, Subscriber {
  private readonly hub: EventHub;
  private sink: StreamSink | undefined = undefined;
  private state: "open" | "ending" | "overflowed" | "closed" = "open";

  /** Events are shared between streams, so a backlog costs little more than its pointers. */
  private queue: Bytes[] = [];
  private queuedBytes = 0;

  /** The size of the write that the client has yet to take; 0 while it keeps up. */
  private stalledBytes = 0;

  constructor(
    private readonly session: Session,
    private readonly format: Subscription["format"],
    private readonly responder: Responder,
    private readonly headers: HeaderList,
  ) {
    this.hub = session.engine.service(EventHub);
    this.hub.add(this);
  }

  get outputBytes(): number {
    return this.queuedBytes + this.stalledBytes;
  }

  get isStalled(): boolean {
    return this.stalledBytes > 0;
  }

  destroy(): void {
    this.state = "overflowed";
    this.queue = [];
    this.queuedBytes = 0;
    this.hub.schedule(this);
  }

  push(reply: Reply): void {
    if (this.state === "open") this.enqueue(this.hub.format(reply, this.format));
  }

  resume(): void {
    throw new Error("An event stream runs no command that blocks");
  }

  close(): void {
    if (this.state === "open") this.state = "ending";
    this.hub.schedule(this);
  }

  beat(): void {
    if (this.state === "open" && this.stalledBytes === 0) this.enqueue(HEARTBEAT);
  }

  onDrain(): void {
    this.stalledBytes = 0;
    this.hub.schedule(this);
  }

  onClose(): void {
    this.state = "closed";
    this.queue = [];
    this.session.engine.backlogs.forget(this);
    this.session.engine.taps.delete(this.session);
    this.session.disconnect();
    this.hub.remove(this);
  }

  flush(): void {
    if (this.state === "closed") return;
    if (this.state === "overflowed" || (this.state === "ending" && this.stalledBytes > 0)) {
      this.onClose();
      this.responder.drop();
      return;
    }
    this.sink ??= this.responder.openStream(this.headers, this);
    if (this.stalledBytes === 0 && this.queue.length > 0) {
      const lines = asBytes(this.queue.join(""));
      this.queue = [];
      this.queuedBytes = 0;
      if (!this.sink.write(lines)) this.stalledBytes = lines.length;
    }
    if (this.state === "ending") {
      this.onClose();
      this.sink.end();
    }
  }

  private enqueue(event: Bytes): void {
    const { backlogs, heapGuard } = this.session.engine;
    const earlierBytes = this.outputBytes;
    this.queue.push(event);
    this.queuedBytes += event.length;
    backlogs.grew(this, earlierBytes);
    // The queue lies on the heap, and so does the one string that it is sent as.
    const isAtNextStep = this.queuedBytes % MIN_CHECKED_BYTES < event.length;
    if (isAtNextStep && !heapGuard.hasRoom(this.queuedBytes)) backlogs.cutOff(this);
    this.hub.schedule(this);
  }
}

/** What one engine's streams share: a flush after the running commands, an encoding and a heartbeat. */
class EventHub {
  private readonly streams = new Set<EventStream>();
  private readonly due = new Set<EventStream>();
  private isScheduled = false;
  private heartbeat: NodeJS.Timeout | undefined = undefined;
  private lastReply: Reply = null;
  private lastFormat: Subscription["format"] | undefined = undefined;
  private lastEvent = EMPTY;

  constructor(private readonly engine: Engine) {}

  add(stream: EventStream): void {
    this.streams.add(stream);
    this.heartbeat ??= setInterval(() => {
      for (const open of this.streams) open.beat();
    }, this.engine.settings.heartbeatMs).unref();
  }

  remove(stream: EventStream): void {
    this.streams.delete(stream);
    if (this.streams.size > 0) return;
    clearInterval(this.heartbeat);
    this.heartbeat = undefined;
  }

  /** Every receiver of a message is given the same reply in turn, so it is formatted once. */
  format(reply: Reply, format: Subscription["format"]): Bytes {
    if (reply !== this.lastReply || format !== this.lastFormat) {
      this.lastEvent = format(reply);
      this.lastFormat = format;
      this.lastReply = reply;
    }
    return this.lastEvent;
  }

  schedule(stream: EventStream): void {
    this.due.add(stream);
    if (this.isScheduled) return;
    this.isScheduled = true;
    soonAfter(() => this.flush());
  }

  private flush(): void {
    const journal = this.engine.journal;
    if (journal?.pending && journal.failure === undefined) {
      journal.afterFlush(() => this.flush());
      return;
    }
    this.isScheduled = false;
    this.lastReply = null;
    this.lastEvent = EMPTY;
    const due = [...this.due];
    this.due.clear();
    for (const stream of due) stream.flush();
  }
}
