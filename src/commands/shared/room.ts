/** For commands that must hold something for each of many items. They ask first, before any change. */

import type { Memory } from "../../base/memory.js";
import { UNDO_STEP_BYTES } from "../../engine/data/undo-log.js";
import { Workspace } from "../../engine/limits/heap-room.js";
import { BATCH_LENGTH } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";

/** What is held for an item, counting the room that growing arrays and tables reserve. */
export const REFERENCE_BYTES = 24;
export const TABLE_ENTRY_BYTES = 64;
export const RECORD_BYTES = 112;

export function demandRoom({ engine }: Session, count: number, bytesEach: number): void {
  engine.heapGuard.demand(count * bytesEach);
}

/** For a command that removes members which its arguments do not list. A rollback needs a step for each. */
export function demandRoomToUndo({ engine }: Session, count: number): void {
  if (engine.unit.undo !== undefined) engine.heapGuard.demandLasting(count * UNDO_STEP_BYTES);
}

/** For work that learns only as it goes how much it holds. */
export function workspaceOf({ engine }: Session): Memory {
  return new Workspace(engine.heapGuard);
}

/** Call before pushing onto a list of references. It grows into a new one, so now and then that is asked for. */
export function takeToGrow(memory: Memory, { length }: readonly unknown[]): void {
  if (length % BATCH_LENGTH === 0 && length > 0) memory.take((length * REFERENCE_BYTES) / 2);
}
