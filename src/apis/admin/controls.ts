/** The clock, snapshots, faults and counts over HTTP, for suites in any language. */
import type { Realm } from "../../access/realms.js";
import { restore } from "../../engine/data/restore.js";
import type { Engine } from "../../engine/engine.js";
import { type Actions, jsonBody, refusal, runAction } from "../../http/actions.js";
import { unauthorized } from "../../http/http.js";
import type { Service } from "../../http/service.js";
import type { Fault } from "../../library/api.js";
import type { CommandCounter } from "../../testing/counts.js";
import type { FaultInjector } from "../../testing/faults.js";
import { SavedState } from "../../testing/saved-state.js";

interface Controlled extends Realm {
  readonly faults: FaultInjector;
  readonly counter: CommandCounter;
}

const PATHS = ["/_/clock", "/_/snapshots", "/_/reset", "/_/faults", "/_/counts"];

/** Each may keep a whole copy of the data alive. */
const MAX_SNAPSHOTS = 64;

class SnapshotShelf {
  private readonly byId = new Map<string, SavedState>();
  private lastId = 0;

  constructor(private readonly engine: Engine) {}

  list(): object[] {
    return Array.from(this.byId, ([id, { time }]) => ({ id: Number(id), time }));
  }

  take(): object {
    if (this.byId.size >= MAX_SNAPSHOTS)
      throw refusal(409, `A database keeps at most ${MAX_SNAPSHOTS} snapshots. Delete one first`);
    const snapshot = new SavedState(this.engine);
    this.byId.set(`${++this.lastId}`, snapshot);
    return { id: this.lastId, time: snapshot.time };
  }

  get(id: string): SavedState {
    const snapshot = this.byId.get(id);
    if (snapshot === undefined) throw refusal(404, "There is no such snapshot");
    return snapshot;
  }

  delete(id: string): void {
    SavedState.release(this.get(id));
    this.byId.delete(id);
  }
}

function controlsOf({ engine, faults, counter }: Controlled, body: Buffer): Actions {
  const snapshots = engine.service(SnapshotShelf);
  return {
    "GET clock": () => ({ now: engine.clock.now() }),
    "POST clock": () => {
      const { advance, ...others } = jsonBody(body);
      if (typeof advance !== "number" || Object.keys(others).length > 0)
        throw refusal(400, 'The body must be {"advance": milliseconds}');
      engine.clock.advance(advance);
      return { now: engine.clock.now() };
    },
    "GET snapshots": () => ({ snapshots: snapshots.list() }),
    "POST snapshots": () => snapshots.take(),
    "POST snapshots/*/restore": (id) => SavedState.restore(snapshots.get(id), engine),
    "DELETE snapshots/*": (id) => snapshots.delete(id),
    "POST reset": () => restore(engine, undefined),
    "GET faults": () => ({ faults: faults.list(), waiting: faults.waiting }),
    "POST faults": () => ({ id: faults.add(jsonBody(body) as Fault) }),
    "DELETE faults": () => faults.clear(),
    "DELETE faults/*": (id) => {
      if (!faults.remove(Number(id))) throw refusal(404, "There is no such fault, or it is used up");
    },
    "GET counts": () => ({ total: counter.total(), byCommand: counter.byCommand() }),
    "DELETE counts": () => counter.reset(),
  };
}

export function controlService(areEnabled: boolean, instanceOf: (realm: Realm) => Controlled): Service {
  const serve: Service["serve"] = (request) => {
    const { grant } = request;
    if (grant === undefined) throw unauthorized();
    if (!areEnabled) {
      throw refusal(
        403,
        "Test controls are off. Start the server with --test-controls, or testControls: true",
      );
    }
    if (grant.user !== undefined) throw refusal(403, "Test controls need the database's full token");
    return runAction(controlsOf(instanceOf(grant.realm), request.body), request);
  };
  return { paths: PATHS, serve };
}
