import { abbreviate, quoteBytes } from "../../base/byte-text.js";
import type { Args, Command } from "../command.js";
import { Status } from "../reply.js";
import type { Session } from "../session.js";

/** An argument is cut here, so that one large value cannot overflow every monitor's buffer. */
const MAX_SHOWN_BYTES = 64 * 1024;

/** Shows a command to every monitor. As in Redis, admin commands are not shown. */
export function feedMonitors(session: Session, command: Command, args: Args): void {
  const { now, monitors, taps } = session.engine;
  const readers = [...monitors].filter((monitor) => !taps.has(monitor));
  if (command.has("admin") || readers.length === 0) return;
  const time = `${Math.floor(now / 1000)}.${`${now % 1000}`.padStart(3, "0")}000`;
  const shown = command.shown(args).map((argument) => quoteBytes(abbreviate(argument, MAX_SHOWN_BYTES)));
  const line = new Status(`${time} [${session.keyspace.index} ${session.address}] ${shown.join(" ")}`);
  for (const monitor of readers) monitor.link?.push(line);
}
