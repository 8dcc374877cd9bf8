import type { Args } from "../command.js";
import type { Engine } from "../engine.js";
import { MIN_CHECKED_BYTES } from "../limits/heap-room.js";
import { NO_LIMITS } from "../limits/session-limits.js";
import { ReplyError } from "../reply.js";
import { Session } from "../session.js";
import { Stats } from "../stats.js";
import { run } from "./dispatch.js";

/** Applies logged effects to an engine that has no journal yet. No limit or permission stands in their way. */
export class Replay {
  private readonly session: Session;

  constructor(private readonly engine: Engine) {
    this.session = new Session(engine, "log");
    // No setting refuses a logged command, but a heap that is really full must end the loading.
    const checkRoom = (bytes: number): void => engine.heapGuard.demand(Math.min(bytes, MIN_CHECKED_BYTES));
    this.session.limits = { ...NO_LIMITS, checkRoom };
    engine.isReplaying = true;
  }

  /** Returns the error if the effect does not apply, which no sound log causes. */
  apply(time: number, keyspace: number, effect: Args): ReplyError | undefined {
    const { engine, session } = this;
    const command = engine.commands.find(effect);
    if (command === undefined || !command.accepts(effect.length)) return engine.commands.notFound(effect);
    engine.unit.begin(undefined, time);
    if (session.keyspace.index !== keyspace) session.keyspace = engine.keyspace(keyspace);
    const reply = run(session, command, effect);
    return reply instanceof ReplyError ? reply : undefined;
  }

  /** Lets time run again. */
  finish(): void {
    const engine = this.engine;
    engine.isReplaying = false;
    engine.commands.loaded(engine);
    engine.savedChanges = engine.changes;
    engine.unit.commit();
    engine.unit.begin(undefined);
    engine.stats = new Stats(engine.commands.commands.length);
    engine.expiry.resume();
  }
}
