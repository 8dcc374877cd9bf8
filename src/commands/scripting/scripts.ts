import { asBytes } from "../../base/bytes.js";
import { type Args, type CommandSpec, countedKeys, type Family } from "../../engine/command.js";
import { TOO_FEW_KEYS } from "../../engine/errors.js";
import { OK, type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import type { Invocation } from "../../lua/redis/client.js";
import type { Program } from "../../lua/redis/sandbox.js";
import { Scripts } from "../../lua/redis/scripts.js";
import { keyword } from "../shared/arguments.js";
import { NOT_AN_INTEGER, readInteger } from "../shared/numbers.js";

const SHA_LENGTH = 40;

const NO_SCRIPT = new ReplyError("NOSCRIPT No matching script. Please use EVAL.");

type Runner = (session: Session, args: Args, isReadOnly: boolean) => Reply;

/** Reads `numkeys [key ...] [arg ...]`, which follows the script or function. */
export function readInvocation(
  session: Session,
  args: Args,
  isReadOnly: boolean,
  badCount = NOT_AN_INTEGER,
): Invocation {
  const count = readInteger(args[2], badCount);
  if (count > args.length - 3) throw TOO_FEW_KEYS;
  if (count < 0) throw new ReplyError("ERR Number of keys can't be negative");
  return { session, keys: args.slice(3, 3 + count), args: args.slice(3 + count), isReadOnly };
}

/** A command that runs Lua, and its `_RO` twin. `subject` is the first word of their syntax. */
export function runnerCommands(name: string, subject: string, summary: string, run: Runner): CommandSpec[] {
  const shared = { arity: -3, syntax: `${subject} numkeys [key [key ...]] [arg [arg ...]]` };
  return [
    {
      ...shared,
      name,
      flags: ["noscript", "may_replicate"],
      keys: [countedKeys(2, "readwrite")],
      summary: `${summary}.`,
      run: (session, args) => run(session, args, false),
    },
    {
      ...shared,
      name: `${name}_ro`,
      flags: ["noscript", "readonly"],
      keys: [countedKeys(2, "read")],
      summary: `${summary}, refusing its writes.`,
      run: (session, args) => run(session, args, true),
    },
  ];
}

/** No command can arrive while a script runs: the limits end one that goes on too long. */
export function killCommand(parent: string): CommandSpec {
  return {
    name: `${parent}|kill`,
    arity: 2,
    flags: ["noscript"],
    syntax: "",
    summary: "Answers NOTBUSY: a script that runs too long is ended by its time limit.",
    run: () => new ReplyError("NOTBUSY No scripts in execution right now."),
  };
}

export function isFlushMode(args: Args): boolean {
  return args.length === 2 || (args.length === 3 && ["SYNC", "ASYNC"].includes(keyword(args[2])));
}

function runScript(scripts: Scripts, program: Program, invocation: Invocation): Reply {
  if (invocation.isReadOnly && program.flags?.has("no-writes") === false) {
    throw new ReplyError("ERR Can not execute a script with write flag using *_ro command.");
  }
  return scripts.sandbox.runScript(program, invocation);
}

function evaluate(session: Session, args: Args, isReadOnly: boolean): Reply {
  const invocation = readInvocation(session, args, isReadOnly);
  const scripts = session.engine.service(Scripts);
  return runScript(scripts, scripts.loadForEval(args[1]), invocation);
}

function evaluateBySha(session: Session, args: Args, isReadOnly: boolean): Reply {
  if (args[1].length !== SHA_LENGTH) return NO_SCRIPT;
  const invocation = readInvocation(session, args, isReadOnly);
  const scripts = session.engine.service(Scripts);
  const program = scripts.find(args[1]);
  return program === undefined ? NO_SCRIPT : runScript(scripts, program, invocation);
}

function flush({ engine }: Session, args: Args): Reply {
  if (!isFlushMode(args)) throw new ReplyError("ERR SCRIPT FLUSH only support SYNC|ASYNC option");
  engine.service(Scripts).flush();
  return OK;
}

function debug(_session: Session, args: Args): Reply {
  const mode = keyword(args[2]);
  if (mode === "NO") return OK;
  throw new ReplyError(
    mode === "YES" || mode === "SYNC"
      ? "ERR the Lua debugger is not supported"
      : "ERR Use SCRIPT DEBUG YES/SYNC/NO",
  );
}

export const scripting: Family = {
  group: "scripting",
  commands: [
    ...runnerCommands("eval", "script", "Runs a Lua script atomically", evaluate),
    ...runnerCommands("evalsha", "sha1", "Runs a cached Lua script by its SHA1", evaluateBySha),
    {
      name: "script|load",
      arity: 3,
      flags: ["noscript"],
      syntax: "script",
      summary: "Compiles and caches a script, and gives its SHA1.",
      run: ({ engine }, args) => asBytes(engine.service(Scripts).load(args[2]).name),
    },
    {
      name: "script|exists",
      arity: -3,
      flags: ["noscript"],
      syntax: "sha1 [sha1 ...]",
      summary: "Tells which scripts are cached.",
      run: ({ engine }, args) => args.slice(2).map((sha) => (engine.service(Scripts).find(sha) ? 1 : 0)),
    },
    {
      name: "script|flush",
      arity: -2,
      flags: ["noscript", "irreversible"],
      syntax: "[ASYNC | SYNC]",
      summary: "Forgets every cached script.",
      run: flush,
    },
    killCommand("script"),
    {
      name: "script|debug",
      arity: 3,
      flags: ["noscript"],
      syntax: "NO",
      summary: "Confirms that the debugger is off. It cannot be turned on.",
      run: debug,
    },
  ],
};
