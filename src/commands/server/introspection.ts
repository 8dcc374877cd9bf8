/** COMMAND: the table, as clients and `redis-cli` read it. */
import { categoriesOf } from "../../access/categories.js";
import { asBytes, type Bytes, fromText } from "../../base/bytes.js";
import { matchesGlob } from "../../base/glob.js";
import {
  type Args,
  type Command,
  type Family,
  type Flag,
  type KeyAccess,
  type KeySpec,
  keyPositions,
} from "../../engine/command.js";
import type { CommandTable, TableEntry } from "../../engine/command-table.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { MapReply, type Reply, ReplyError, record, SetReply, Status } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { ArgumentReader } from "../shared/arguments.js";
import { parseSyntax, type SyntaxNode } from "./syntax-tree.js";

/** The flags that Redis has too, in its order. */
const PUBLIC_FLAGS: Flag[] = [
  "write",
  "readonly",
  "denyoom",
  "admin",
  "pubsub",
  "noscript",
  "blocking",
  "fast",
  "no_auth",
  "no_multi",
];

const KEY_FLAGS: Record<KeyAccess, string[]> = {
  none: ["RO"],
  read: ["RO", "access"],
  write: ["RW", "update"],
  readwrite: ["RW", "access", "update"],
};

/** A name that COMMAND can describe. A parent such as CLIENT has subcommands but is no command itself. */
interface Described {
  readonly name: string;
  readonly group: string;
  readonly command: Command | undefined;
  readonly subcommands: readonly Command[];
}

function ofCommand(command: Command): Described {
  return { name: command.name, group: command.group, command, subcommands: [] };
}

function ofEntry({ name, group, command, subcommands }: TableEntry): Described {
  return { name, group, command, subcommands: [...(subcommands?.values() ?? [])] };
}

function lookUp(table: CommandTable, fullName: Bytes): Described | undefined {
  const [name, subcommand, extra] = fullName.toLowerCase().split("|", 3);
  const entry = table.entry(asBytes(name));
  if (subcommand === undefined) return entry && ofEntry(entry);
  const command = extra === undefined ? entry?.subcommands?.get(subcommand) : undefined;
  return command && ofCommand(command);
}

function statuses(words: readonly string[]): SetReply {
  return new SetReply(words.map((word) => new Status(word)));
}

function keySpecInfo(spec: KeySpec): Reply {
  const search = (type: string, fields: Record<string, Reply>): Reply =>
    record({ type: asBytes(type), spec: record(fields) });
  const flags = statuses(KEY_FLAGS[spec.access]);
  if ("find" in spec)
    return record({ flags, begin_search: search("unknown", {}), find_keys: search("unknown", {}) });
  const lastkey = spec.last < 0 ? spec.last : spec.last - spec.first;
  return record({
    flags,
    begin_search: search("index", { index: spec.first }),
    find_keys: search("range", { lastkey, keystep: spec.step, limit: 0 }),
  });
}

function info({ name, command, subcommands }: Described): Reply {
  const keys = command?.keys ?? [];
  const ranges = keys.flatMap((spec) => ("find" in spec ? [] : [spec]));
  const flags: string[] = PUBLIC_FLAGS.filter((flag) => command?.has(flag));
  if (ranges.length < keys.length) flags.push("movablekeys");
  return [
    asBytes(name),
    command?.arity ?? -2,
    statuses(flags),
    ranges[0]?.first ?? 0,
    ranges.at(-1)?.last ?? 0,
    ranges[0]?.step ?? 0,
    statuses((command === undefined ? ["slow"] : categoriesOf(command)).map((category) => `@${category}`)),
    new SetReply([]),
    new SetReply(keys.map(keySpecInfo)),
    subcommands.map((subcommand) => info(ofCommand(subcommand))),
  ];
}

function argumentDocs({ name, type, token, optional, multiple, children }: SyntaxNode): Reply {
  const flags = [optional && "optional", multiple && "multiple"].filter((flag) => typeof flag === "string");
  return record({
    name: fromText(name),
    type: asBytes(type),
    ...(token !== undefined && { token: fromText(token) }),
    ...(flags.length > 0 && { flags: statuses(flags) }),
    ...(children !== undefined && { arguments: children.map(argumentDocs) }),
  });
}

function docs(list: readonly Described[]): Reply {
  const docsOf = ({ name, group, command, subcommands }: Described): Reply =>
    record({
      summary: fromText(command?.spec.summary ?? `Holds the ${name.toUpperCase()} subcommands.`),
      group: asBytes(group),
      ...(command?.spec.syntax && { arguments: parseSyntax(command.spec.syntax).map(argumentDocs) }),
      ...(subcommands.length > 0 && { subcommands: docs(subcommands.map(ofCommand)) }),
    });
  return new MapReply(list.flatMap((described) => [asBytes(described.name), docsOf(described)]));
}

/** Those that the arguments name, or all. */
function selected({ engine: { commands } }: Session, args: Args): (Described | undefined)[] {
  return args.length > 2
    ? args.slice(2).map((name) => lookUp(commands, name))
    : commands.entries.map(ofEntry);
}

function infos(session: Session, args: Args): Reply {
  return selected(session, args).map((described) => (described === undefined ? null : info(described)));
}

function list({ engine }: Session, args: Args): Reply {
  const reader = new ArgumentReader(args, 2);
  let matches = (_described: Described): boolean => true;
  if (reader.accept("FILTERBY", 2)) {
    const [filter, value] = [reader.keyword(), asBytes(reader.next().toLowerCase())];
    if (filter === "MODULE") matches = () => false;
    else if (filter === "PATTERN") matches = ({ name }) => matchesGlob(value, asBytes(name));
    else if (filter === "ACLCAT")
      matches = ({ command }) => command !== undefined && categoriesOf(command).includes(value);
    else throw SYNTAX_ERROR;
  }
  reader.end();
  return engine.commands.entries
    .map(ofEntry)
    .flatMap((parent) => [parent, ...parent.subcommands.map(ofCommand)])
    .filter(matches)
    .map(({ name }) => asBytes(name));
}

function findKeys({ engine }: Session, args: Args): [key: Bytes, access: KeyAccess][] {
  const inner = args.slice(2);
  const command = engine.commands.find(inner);
  if (command === undefined) throw new ReplyError("ERR Invalid command specified");
  if (command.keys.length === 0) throw new ReplyError("ERR The command has no key arguments");
  if (!command.accepts(inner.length))
    throw new ReplyError("ERR Invalid number of arguments specified for command");
  const keys = command.keys.flatMap((spec) =>
    keyPositions(spec, inner).map((position): [Bytes, KeyAccess] => [inner[position], spec.access]),
  );
  if (keys.length === 0 && command.group !== "scripting")
    throw new ReplyError("ERR Invalid arguments specified for command");
  return keys;
}

export const introspection: Family = {
  group: "connection",
  commands: [
    {
      name: "command",
      arity: -1,
      flags: [],
      syntax: "",
      summary: "Describes every command.",
      run: (session, args) => (session.limits.strict ? [] : infos(session, args)),
    },
    {
      name: "command|count",
      arity: 2,
      flags: [],
      syntax: "",
      summary: "Counts the commands.",
      run: ({ engine }) => engine.commands.entries.length,
    },
    {
      name: "command|info",
      arity: -2,
      flags: [],
      syntax: "[name [name ...]]",
      summary: "Gives commands' arity, flags and key positions.",
      run: infos,
    },
    {
      name: "command|docs",
      arity: -2,
      flags: [],
      syntax: "[name [name ...]]",
      summary: "Gives commands' summaries and arguments.",
      run: (session, args) => docs(selected(session, args).filter((described) => described !== undefined)),
    },
    {
      name: "command|list",
      arity: -2,
      flags: [],
      syntax: "[FILTERBY <MODULE name | ACLCAT category | PATTERN pattern>]",
      summary: "Lists the commands' names.",
      run: list,
    },
    {
      name: "command|getkeys",
      arity: -4,
      flags: [],
      syntax: "command arg [arg ...]",
      summary: "Picks out the keys among a command's arguments.",
      run: (session, args) => findKeys(session, args).map(([key]) => key),
    },
    {
      name: "command|getkeysandflags",
      arity: -4,
      flags: [],
      syntax: "command arg [arg ...]",
      summary: "Picks out the keys among a command's arguments, with how each is used.",
      run: (session, args) =>
        findKeys(session, args).map(([key, access]) => [key, statuses(KEY_FLAGS[access])]),
    },
  ],
};
