/** A cluster divides its keys among 16,384 slots, and says which node owns each. */

import { asBytes, type Bytes } from "../../base/bytes.js";

export const SLOT_COUNT = 16_384;

/** CRC-16/XMODEM. */
const CRC_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0);
  return crc;
});

/** By slot, a short text that falls in it. */
let tags: string[] | undefined;

/** If a key has text between its first `{` and the next `}`, only that decides its slot. */
function tagOf(key: string): string | undefined {
  const open = key.indexOf("{");
  const close = open < 0 ? -1 : key.indexOf("}", open);
  return close > open + 1 ? key.slice(open + 1, close) : undefined;
}

export function slotOf(key: string): number {
  const text = tagOf(key) ?? key;
  let crc = 0;
  for (let at = 0; at < text.length; at++)
    crc = ((crc << 8) & 0xffff) ^ CRC_TABLE[(crc >> 8) ^ text.charCodeAt(at)];
  return crc % SLOT_COUNT;
}

/** A key's name with a suffix, in the key's own slot, so that one can be renamed to the other. */
export function nameInSlotOf(key: Bytes, suffix: string): Bytes {
  if (tagOf(key) !== undefined) return asBytes(key + suffix);
  tags ??= findTags();
  const tag = `{${tags[slotOf(key)]}}`;
  return asBytes(key.includes("{") ? tag + key + suffix : key + suffix + tag);
}

function findTags(): string[] {
  const found = new Array<string>(SLOT_COUNT);
  for (let number = 0, missing = SLOT_COUNT; missing > 0; number++) {
    const tag = number.toString(36);
    if (found[slotOf(tag)] !== undefined) continue;
    found[slotOf(tag)] = tag;
    missing--;
  }
  return found;
}

export interface Primary {
  /** As the cluster's nodes name it. The host is empty while a node does not know its own address. */
  readonly host: string;
  readonly port: number;
  readonly hostname: string | undefined;
  /** Whether it is the node that gave the list. */
  readonly isSelf: boolean;
  readonly ranges: readonly [first: number, last: number][];
  /** The slots on their way in or out, which a node tells only of itself. */
  readonly moves: readonly string[];
}

/** Reads what CLUSTER NODES answers. A primary without slots counts, as it may be receiving its first. */
export function primariesIn(nodes: string): Primary[] {
  return nodes.split("\n").flatMap((line) => {
    const [, endpoint = "", flagList = "", , , , , , ...slots] = line.trim().split(" ");
    const flags = flagList.split(",");
    const address = /^([^@,]*):(\d+)(?:@\d+)?(?:,([^,]*))?/.exec(endpoint);
    const isGone = slots.length === 0 && flags.some((flag) => /^(?:fail\??|noaddr|handshake)$/.test(flag));
    if (address === null || !flags.includes("master") || isGone) return [];
    const ranges = slots.filter((slot) => /^\d+(?:-\d+)?$/.test(slot)).map((range) => range.split("-"));
    return {
      host: address[1],
      port: Number(address[2]),
      hostname: address[3] || undefined,
      isSelf: flags.includes("myself"),
      ranges: ranges.map(([first, last = first]): [number, number] => [Number(first), Number(last)]),
      moves: slots.filter((slot) => slot.startsWith("[")),
    };
  });
}
