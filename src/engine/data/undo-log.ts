import type { Bytes } from "../../base/bytes.js";
import { NO_SLOT } from "../../values/tables/dict.js";
import type { Engine } from "../engine.js";
import type { Keyspace } from "./keyspace.js";

/** What a transaction that may roll back has replaced, and what it has put off until it commits. */
export class UndoLog {
  private readonly undoSteps: (() => void)[] = [];
  private readonly deferred: (() => void)[] = [];
  private readonly release: () => void;
  private readonly libraries: ReadonlyMap<Bytes, Bytes>;

  constructor(private readonly engine: Engine) {
    this.release = engine.sharing.hold();
    this.libraries = engine.libraries;
  }

  /** Call before the key's entry is added, replaced or removed. */
  rememberKey({ table }: Keyspace, key: Bytes): void {
    const slot = table.find(key);
    if (slot === NO_SLOT) {
      this.undoSteps.push(() => table.delete(key));
    } else {
      const [value, deadline, usage] = [table.valueAt(slot), table.deadlineAt(slot), table.usage.get(slot)];
      this.undoSteps.push(() => table.putBack(slot, key, value, deadline, usage));
    }
  }

  rememberTable(keyspace: Keyspace): void {
    const table = keyspace.table;
    this.undoSteps.push(() => {
      keyspace.table = table;
    });
  }

  defer(action: () => void): void {
    this.deferred.push(action);
  }

  commit(): void {
    this.release();
    for (const action of this.deferred) action();
  }

  rollBack(): void {
    for (const step of this.undoSteps.reverse()) step();
    this.engine.libraries = this.libraries;
    this.engine.journal?.discard();
    this.engine.blocking.forgetReady();
    this.release();
  }
}

/** Runs work inside the current unit, and rolls it back if it throws or its outcome is no success. */
export function reversibly<T>(engine: Engine, work: () => T, isSuccess: (outcome: T) => boolean): T {
  const undo = new UndoLog(engine);
  engine.undo = undo;
  let succeeded = false;
  try {
    const outcome = work();
    succeeded = isSuccess(outcome);
    return outcome;
  } finally {
    engine.undo = undefined;
    if (succeeded) undo.commit();
    else undo.rollBack();
  }
}
