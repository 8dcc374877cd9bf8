import { asBytes, type Bytes } from "../../base/bytes.js";
import { typeOf, type Value } from "../data/key-table.js";
import type { PubSub } from "./pubsub.js";

/** The classes that `A` stands for, in the order that CONFIG GET lists them. */
const DATA_CLASSES = "g$lshzxetd";
const OTHER_FLAGS = "nKEm";

const CLASS_OF_EVENT = new Map([
  ["expired", "x"],
  ["evicted", "e"],
  ["keymiss", "m"],
  ["new", "n"],
  ...[
    "del",
    "expire",
    "persist",
    "restore",
    "copy_to",
    "rename_from",
    "rename_to",
    "move_from",
    "move_to",
  ].map((event): [string, string] => [event, "g"]),
]);

/** Any other type is of class `d`, as a module's would be in Redis. */
const CLASS_OF_TYPE = new Map([
  ["string", "$"],
  ["list", "l"],
  ["set", "s"],
  ["hash", "h"],
  ["zset", "z"],
  ["stream", "t"],
]);

/** Keyspace notifications, as `notify-keyspace-events` selects them. */
export class Notifier {
  private selected = "";
  private isOn = false;

  constructor(private readonly pubsub: PubSub) {}

  get flags(): string {
    return this.selected.replace(DATA_CLASSES, "A");
  }

  /** Returns false, changing nothing, if a flag is unknown. */
  select(flags: string): boolean {
    const wanted = flags.replaceAll("A", DATA_CLASSES);
    const known = DATA_CLASSES + OTHER_FLAGS;
    if (![...wanted].every((flag) => known.includes(flag))) return false;
    this.selected = [...known].filter((flag) => wanted.includes(flag)).join("");
    this.isOn = wanted.includes("K") || wanted.includes("E");
    return true;
  }

  /** An event that belongs to a type takes its class from the value. */
  notify(keyspace: number, event: string, key: Bytes, value?: Value): void {
    if (this.isOn) this.publish(keyspace, event, key, value);
  }

  private publish(keyspace: number, event: string, key: Bytes, value: Value | undefined): void {
    const eventClass =
      CLASS_OF_EVENT.get(event) ?? (value === undefined ? "g" : CLASS_OF_TYPE.get(typeOf(value)));
    if (!this.selected.includes(eventClass ?? "d")) return;
    if (this.selected.includes("K"))
      this.pubsub.publish(asBytes(`__keyspace@${keyspace}__:${key}`), asBytes(event));
    if (this.selected.includes("E")) this.pubsub.publish(asBytes(`__keyevent@${keyspace}__:${event}`), key);
  }
}
