/** Fills an empty engine from a file of commands, wholly or not at all. */

import type { Args, Command } from "../engine/command.js";
import type { KeyTable } from "../engine/data/key-table.js";
import { restore } from "../engine/data/restore.js";
import type { Engine } from "../engine/engine.js";
import { HEAP_IS_FULL } from "../engine/limits/heap-guard.js";
import { NO_LIMITS } from "../engine/limits/session-limits.js";
import { isArrayReply, type Reply, ReplyError } from "../engine/reply.js";
import { execute } from "../engine/run/dispatch.js";
import { Session } from "../engine/session.js";
import { Stats } from "../engine/stats.js";
import { errorCode, errorText } from "../storage/system-errors.js";
import { keysOf } from "../values/tables/dict.js";
import { LIKE_A_SERVER } from "./address.js";
import { printable } from "./clients/client.js";
import { BadLine, commandsIn } from "./command-file.js";
import { FileText } from "./file-text.js";

const HARMLESS_CONNECTION_COMMANDS = ["select", "ping", "echo"];

export const OUTGROWS_HEAP =
  "the data does not fit Node's heap; raise that, as with NODE_OPTIONS=--max-old-space-size=8192 (in MB)";

/** For `--load`. A database that holds anything is left alone, so that a restart can keep its flags. */
export function loadIfEmpty(engine: Engine, path: string, onNote: (text: string) => void): void {
  if (LIKE_A_SERVER.test(path))
    throw new Error(
      "Only a file of commands can be loaded. To bring data from a server, use stashling copy.",
    );
  const isEmpty =
    engine.libraries.size === 0 && engine.allKeyspaces.every(({ table }) => holdsNoKey(table, engine));
  if (isEmpty) loadFile(engine, path, onNote);
  else
    onNote(`The database already holds data, so ${path} was not loaded. To merge it in, use stashling copy.`);
}

/** Keys that fell due while no server ran do not count. */
function holdsNoKey(table: KeyTable, engine: Engine): boolean {
  const now = engine.clock.now();
  return keysOf(table).every((_key, slot) => table.deadlineAt(slot) <= now);
}

/**
 * The commands run unlogged, and the log is then rewritten in one step. This is synchronous so that no
 * compaction can save a half-loaded state. Nothing is evicted: a file that does not fit is an error.
 */
export function loadFile(engine: Engine, path: string, onNote: (text: string) => void): void {
  const name = path === "-" ? "standard input" : path;
  const { journal, settings } = engine;
  const { evictionPolicy } = settings;
  engine.journal = undefined;
  settings.evictionPolicy = "noeviction";
  try {
    // An export that failed leaves such a file, and so does one of an empty database.
    if (runFile(new Session(engine, "embedded"), path) === 0) onNote(`There are no commands in ${name}.`);
    journal?.rewrite();
  } catch (error) {
    restore(engine, undefined);
    const reason = errorCode(error) === "ENOENT" ? "there is no such file" : errorText(error);
    throw new Error(`Nothing was loaded from ${name}: ${reason}`);
  } finally {
    engine.journal = journal;
    settings.evictionPolicy = evictionPolicy;
    engine.stats = new Stats(engine.commands.commands.length);
  }
}

/** Returns how many commands ran. */
function runFile(session: Session, path: string): number {
  let count = 0;
  const file = new FileText(path);
  /** The lines of the open transaction, from its MULTI on. */
  let queued: number[] = [];
  try {
    for (const [args, line] of commandsIn(file)) {
      const reply = runLine(session, args, line);
      count++;
      if (session.transaction !== undefined) queued.push(line);
      else if (queued.length > 0) {
        if (isArrayReply(reply)) for (const [at, item] of reply.entries()) check(item, queued[at + 1]);
        queued = [];
      }
    }
    if (queued.length > 0) throw new BadLine(queued[0], "this MULTI has no EXEC");
    return count;
  } finally {
    file.close();
    session.reset();
  }
}

function runLine(session: Session, args: Args, line: number): Reply {
  const { commands, limits } = session.engine;
  const command = commands.find(args);
  if (command !== undefined && !isAboutData(command))
    throw new BadLine(line, `${command.name.replace("|", " ").toUpperCase()} has no place in a file of data`);
  // Our own files restore a stream's counters with this, and they must load in strict mode too.
  session.limits = command?.name === "xsetid" ? NO_LIMITS : limits;
  const reply = execute(session, args);
  check(reply, line);
  return reply;
}

/** Settings, users and subscriptions could not be taken back if a later line failed. */
function isAboutData(command: Command): boolean {
  if (command.group === "connection") return HARMLESS_CONNECTION_COMMANDS.includes(command.name);
  return command.group !== "pubsub" && !command.has("admin") && !command.name.startsWith("acl");
}

function check(reply: Reply, line: number): void {
  if (reply instanceof ReplyError)
    throw new BadLine(line, reply === HEAP_IS_FULL ? OUTGROWS_HEAP : printable(reply));
}
