/**
 * Pushes as server-sent events. Two kinds of parser read them: the standard one, and the SDK's, which
 * cuts at LF alone and takes every line that starts with `data: ` for an event. No name or payload
 * may start an event in either.
 */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { Push, type Reply, Several, Status } from "../../engine/reply.js";

const BREAKS_NAME = /[,\r\n]/g;
const LINE_BREAK = /\r\n?|\n/g;

export function formatEvents(reply: Reply): Bytes {
  if (reply instanceof Several) return asBytes(reply.items.map(formatEvents).join(""));
  if (reply instanceof Status) return event(reply.text === "OK" ? '"OK"' : reply.text);
  if (!(reply instanceof Push)) throw new Error("An event stream was given a reply that is no push");
  const fields = reply.items.map(String);
  const payload = fields.pop();
  return event([...fields.map((name) => name.replace(BREAKS_NAME, encodeURIComponent)), payload].join(","));
}

function event(data: string): Bytes {
  return asBytes(`data: ${data.replace(LINE_BREAK, continuation)}\n\n`);
}

/**
 * A standard parser joins `data:` lines, and the SDK skips them for lack of the space. A line that starts
 * with a space needs that space, so it hides from the SDK behind a comment that ends in CR.
 */
function continuation(lineBreak: string, at: number, data: string): string {
  return data[at + lineBreak.length] === " " ? "\n:\rdata: " : "\ndata:";
}
