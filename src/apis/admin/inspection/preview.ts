/** Short forms of arguments and replies. Their cost does not grow with the size of what they stand for. */
import { abbreviate } from "../../../base/byte-text.js";
import type { Args } from "../../../engine/command.js";
import { formatDouble, type Items, isArrayReply, type Reply } from "../../../engine/reply.js";

const MAX_PREVIEW_BYTES = 1000;

/** What a separator takes, so that empty items use up the room too. */
const ITEM_BYTES = 4;

/** However long an earlier argument is, there is room for the options after it. */
const MAX_ARGUMENT_BYTES = 400;

export function previewArguments(args: Args): string[] {
  const shown: string[] = [];
  for (let room = MAX_PREVIEW_BYTES; room > 0 && shown.length < args.length; ) {
    const argument = abbreviate(args[shown.length], MAX_ARGUMENT_BYTES);
    shown.push(argument);
    room -= argument.length + ITEM_BYTES;
  }
  return shown;
}

export function previewReply(reply: Reply, room = MAX_PREVIEW_BYTES): string {
  if (typeof reply === "string") return `"${abbreviate(reply, room)}"`;
  if (reply === null) return "(nil)";
  if (typeof reply !== "object") return `${reply}`;
  if (isArrayReply(reply) || reply.kind === "spool") return previewItems(reply, room);
  if ("items" in reply) return previewItems(reply.items, room);
  if ("text" in reply) return abbreviate(reply.text, room);
  if (reply.kind === "nilarray") return "(nil)";
  return reply.kind === "double" ? formatDouble(reply.value) : abbreviate(reply.digits, room);
}

function previewItems(items: Items, room: number): string {
  const shown: string[] = [];
  let left = room - ITEM_BYTES;
  for (const item of items) {
    if (left <= 0) break;
    const text = previewReply(item, left);
    shown.push(text);
    left -= text.length + ITEM_BYTES;
  }
  if (shown.length < items.length) shown.push(`... (${items.length - shown.length} more)`);
  return `[${shown.join(", ")}]`;
}
