import { asBytes, type Bytes } from "../../base/bytes.js";
import { matchesGlob } from "../../base/glob.js";
import type { Args, Family } from "../../engine/command.js";
import { badSubcommandSyntax } from "../../engine/errors.js";
import { OK, type Reply, ReplyError, record, SetReply, Status } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { readLibraryHeader, SCRIPT_FLAGS } from "../../lua/redis/header.js";
import { type FunctionLibrary, Libraries } from "../../lua/redis/libraries.js";
import { decodeLibraries, encodeLibraries } from "../../rdb/payload.js";
import { ArgumentReader, keyword } from "../shared/arguments.js";
import { isFlushMode, killCommand, readInvocation, runnerCommands } from "./scripts.js";

const BAD_KEY_COUNT = new ReplyError("ERR Bad number of keys provided");

/** As on Upstash, FCALL_RO runs a function that lacks `no-writes`, and fails only if it writes. */
function callFunction(session: Session, args: Args, isReadOnly: boolean): Reply {
  const libraries = session.engine.service(Libraries);
  const registered = libraries.findFunction(args[1]);
  if (registered === undefined) throw new ReplyError("ERR Function not found");
  return libraries.sandbox.runFunction(registered, readInvocation(session, args, isReadOnly, BAD_KEY_COUNT));
}

function load({ engine }: Session, args: Args): Reply {
  const options = args.slice(2, -1);
  const unknown = options.find((option) => keyword(option) !== "REPLACE");
  if (unknown !== undefined) throw new ReplyError(`ERR Unknown option given: ${unknown}`);
  const source = args[args.length - 1];
  const exists = (name: Bytes): ReplyError => new ReplyError(`ERR Library '${name}' already exists`);
  engine.service(Libraries).load([source], options.length > 0 ? "REPLACE" : "APPEND", exists);
  return readLibraryHeader(source);
}

function restore({ engine, limits }: Session, args: Args): Reply {
  if (args.length > 4) throw badSubcommandSyntax(args);
  const policy = args.length === 4 ? keyword(args[3]) : "APPEND";
  if (policy !== "APPEND" && policy !== "REPLACE" && policy !== "FLUSH") {
    throw new ReplyError("ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.");
  }
  const exists = (name: Bytes): ReplyError => new ReplyError(`ERR Library ${name} already exists`);
  engine.service(Libraries).load(decodeLibraries(args[2], limits), policy, exists);
  return OK;
}

function remove({ engine }: Session, args: Args): Reply {
  const remaining = new Map(engine.libraries);
  if (!remaining.delete(args[2])) throw new ReplyError("ERR Library not found");
  engine.replaceLibraries(remaining);
  return OK;
}

function flush({ engine }: Session, args: Args): Reply {
  if (args.length > 3) throw badSubcommandSyntax(args);
  if (!isFlushMode(args)) throw new ReplyError("ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
  engine.replaceLibraries(new Map());
  return OK;
}

function list({ engine }: Session, args: Args): Reply {
  let withCode = false;
  let pattern: Bytes | undefined;
  for (const reader = new ArgumentReader(args, 2); reader.more; ) {
    if (!withCode && reader.accept("WITHCODE")) {
      withCode = true;
    } else if (pattern === undefined && reader.accept("LIBRARYNAME")) {
      if (!reader.more) throw new ReplyError("ERR library name argument was not given");
      pattern = asBytes(reader.next().toLowerCase());
    } else {
      throw new ReplyError(`ERR Unknown argument ${reader.next()}`);
    }
  }
  return engine
    .service(Libraries)
    .all()
    .filter(({ name }) => pattern === undefined || matchesGlob(pattern, asBytes(name.toLowerCase())))
    .map((library) => describe(library, withCode));
}

function describe({ name, source, functions }: FunctionLibrary, withCode: boolean): Reply {
  return record({
    library_name: name,
    engine: asBytes("LUA"),
    functions: functions.map(({ name, description, flags }) =>
      record({
        name: asBytes(name),
        description: description === undefined ? null : asBytes(description),
        flags: new SetReply(SCRIPT_FLAGS.filter((flag) => flags.has(flag)).map((flag) => new Status(flag))),
      }),
    ),
    ...(withCode && { library_code: source }),
  });
}

function stats({ engine }: Session): Reply {
  const libraries = engine.service(Libraries).all();
  const counts = record({
    libraries_count: libraries.length,
    functions_count: libraries.reduce((count, { functions }) => count + functions.length, 0),
  });
  return record({ running_script: null, engines: record({ LUA: counts }) });
}

export const functions: Family = {
  group: "scripting",
  commands: [
    ...runnerCommands("fcall", "function", "Calls a function of a library atomically", callFunction),
    {
      name: "function|load",
      arity: -3,
      flags: ["write", "denyoom", "noscript"],
      syntax: "[REPLACE] function-code",
      summary: "Adds a library of Lua functions.",
      run: load,
    },
    {
      name: "function|list",
      arity: -2,
      flags: ["noscript"],
      syntax: "[LIBRARYNAME library-name-pattern] [WITHCODE]",
      summary: "Describes the libraries and their functions.",
      run: list,
    },
    {
      name: "function|delete",
      arity: 3,
      flags: ["write", "noscript"],
      syntax: "library-name",
      summary: "Removes a library and its functions.",
      run: remove,
    },
    {
      name: "function|flush",
      arity: -2,
      flags: ["write", "noscript"],
      syntax: "[ASYNC | SYNC]",
      summary: "Removes every library.",
      run: flush,
    },
    {
      name: "function|stats",
      arity: 2,
      flags: ["noscript"],
      syntax: "",
      summary: "Counts the libraries and functions.",
      run: stats,
    },
    {
      name: "function|dump",
      arity: 2,
      flags: ["noscript"],
      syntax: "",
      summary: "Gives every library in one payload, in Redis's format.",
      run: ({ engine }) => encodeLibraries(engine.libraries.values()),
    },
    {
      name: "function|restore",
      arity: -3,
      flags: ["write", "denyoom", "noscript"],
      syntax: "serialized-value [FLUSH | APPEND | REPLACE]",
      summary: "Adds the libraries of a payload from FUNCTION DUMP.",
      run: restore,
    },
    killCommand("function"),
  ],
};
