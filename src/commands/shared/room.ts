/** For commands that must hold something for each of many items. They ask first, before any change. */
import type { Memory } from "../../base/memory.js";
import { Workspace } from "../../engine/limits/heap-room.js";
import type { Session } from "../../engine/session.js";

/** What is held for an item, counting the room that growing arrays and tables reserve. */
export const REFERENCE_BYTES = 24;
export const TABLE_ENTRY_BYTES = 64;
export const RECORD_BYTES = 112;

export function demandRoom({ engine }: Session, count: number, bytesEach: number): void {
  engine.heapGuard.demand(count * bytesEach);
}

/** For work that learns only as it goes how much it holds. */
export function workspaceOf({ engine }: Session): Memory {
  return new Workspace(engine.heapGuard);
}
