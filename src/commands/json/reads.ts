import { asBytes, type Bytes } from "../../base/bytes.js";
import type { WorkBudget } from "../../base/work-budget.js";
import { type Args, type CommandSpec, keyAt, keyRange, READS_KEY } from "../../engine/command.js";
import { type Reply, Status } from "../../engine/reply.js";
import { listOf, ReplyList } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { JsonDocument } from "../../values/json/document.js";
import type { Match } from "../../values/json/match.js";
import { Members } from "../../values/json/members.js";
import { LEGACY_ROOT, type Path, parsePath } from "../../values/json/path.js";
import type { Query } from "../../values/json/query.js";
import { COMPACT, stringify } from "../../values/json/stringify.js";
import { isArray, isObject, isString, type Json, measure, typeName } from "../../values/json/value.js";
import { keyword } from "../shared/arguments.js";
import {
  ANY,
  ARRAY,
  NO_PATH,
  newQuery,
  numberReply,
  OBJECT,
  optionalPath,
  type Reading,
  readEach,
  STRING,
} from "./matches.js";

const OPEN_ARRAY = new Status("[");
const OPEN_OBJECT = new Status("{");
const TRUE = new Status("true");
const FALSE = new Status("false");

/** What a path stands for in JSON.GET's text: its first match if `bare`, else the array of all. */
function valueAt(path: Path, root: Match, query: Query, bare: boolean): Json | undefined {
  const matches = query.select(path.segments, root);
  return bare ? matches.at(0)?.value : matches.map(({ value }) => value);
}

function get(session: Session, args: Args): Reply {
  const layout = { ...COMPACT };
  const paths = new Map<Bytes, Path>();
  let pathCount = 0;
  for (let position = 2; position < args.length; position++) {
    // RedisJSON once had this option, and still passes over it.
    if (keyword(args[position]) === "NOESCAPE") continue;
    const option = position + 1 < args.length ? keyword(args[position]) : "";
    if (option === "INDENT") layout.indent = args[++position];
    else if (option === "NEWLINE") layout.newline = args[++position];
    else if (option === "SPACE") layout.space = args[++position];
    else {
      paths.set(args[position], parsePath(args[position]));
      pathCount++;
    }
  }
  const document = session.keyspace.read(args[1], JsonDocument);
  if (document === undefined) return null;

  const query = newQuery(session);
  const root = document.open(query);
  const parsed = [...paths.values()];
  const bare = parsed.every((path) => path.legacy);
  const resolve = (path: Path): Json => {
    const value = valueAt(path, root, query, bare);
    if (value === undefined) throw NO_PATH;
    return value;
  };
  if (pathCount <= 1) return stringify(resolve(parsed.at(0) ?? LEGACY_ROOT), query.budget, layout);
  const byPath = new Members<Json>();
  for (const [text, path] of paths) byPath.set(text, resolve(path));
  return stringify(byPath, query.budget, layout);
}

function getFromMany(session: Session, args: Args): Reply {
  const path = parsePath(args[args.length - 1]);
  const query = newQuery(session);
  return listOf(session, args.slice(1, -1), (key) => {
    const document = session.keyspace.lookup(key);
    if (!(document instanceof JsonDocument)) return null;
    const value = valueAt(path, document.open(query), query, path.legacy);
    return value === undefined ? null : stringify(value, query.budget);
  });
}

function toResp(value: Json, budget: WorkBudget, session: Session): Reply {
  budget.spend(1);
  if (value === null) return null;
  if (typeof value === "boolean") return value ? TRUE : FALSE;
  if (isString(value)) {
    budget.spendOnBytes(value.length);
    return value;
  }
  if (!isArray(value) && !isObject(value)) return numberReply(value, session);
  const items = new ReplyList(session);
  items.add(isArray(value) ? OPEN_ARRAY : OPEN_OBJECT);
  for (const [key, child] of value.entries()) {
    if (typeof key === "string") items.add(toResp(key, budget, session));
    items.add(toResp(child, budget, session));
  }
  return items.finish();
}

function memoryOf(value: Json, budget: WorkBudget): number {
  const bytes = measure(value);
  budget.spendOnBytes(bytes);
  return bytes;
}

/** A command of the form `key [path]` that describes each match. */
function describing<T extends Json>(name: string, summary: string, reading: Reading<T>): CommandSpec {
  const keyPosition = name.includes("|") ? 2 : 1;
  return {
    name,
    arity: -1 - keyPosition,
    flags: ["readonly"],
    keys: [keyAt(keyPosition, "read")],
    syntax: "key [path]",
    summary,
    run: (session, args) =>
      readEach(session, args[keyPosition], optionalPath(args, keyPosition + 1), reading),
  };
}

const TYPE = describing("json.type", "Names the JSON type of each match.", {
  kind: ANY,
  pathMayMiss: true,
  describe: (value) => asBytes(typeName(value)),
});

export const reads: CommandSpec[] = [
  {
    name: "json.get",
    arity: -2,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key [INDENT indent] [NEWLINE newline] [SPACE space] [path [path ...]]",
    summary: "Reads a document, or what paths match in it, as JSON text.",
    run: get,
  },
  {
    name: "json.mget",
    arity: -3,
    flags: ["readonly"],
    keys: [keyRange(1, -2, "read")],
    syntax: "key [key ...] path",
    summary: "Reads one path in several documents.",
    run: getFromMany,
  },
  {
    ...TYPE,
    // RedisJSON puts one more array around the whole reply in RESP3, and clients take it off.
    run: (session, args) => (session.protocol === 3 ? [TYPE.run(session, args)] : TYPE.run(session, args)),
  },
  describing("json.strlen", "Gives the length of each matching string, in bytes.", {
    kind: STRING,
    describe: (string) => string.length,
  }),
  describing("json.arrlen", "Counts the elements of each matching array.", {
    kind: ARRAY,
    needsKey: true,
    describe: (array) => array.length,
  }),
  describing("json.objlen", "Counts the members of each matching object.", {
    kind: OBJECT,
    pathMayMiss: true,
    describe: (object) => object.size,
  }),
  describing("json.objkeys", "Lists the member names of each matching object.", {
    kind: OBJECT,
    pathMayMiss: true,
    describe: (object, budget, session) =>
      listOf(session, object.keys(), (name) => toResp(name, budget, session)),
  }),
  describing("json.resp", "Reads each match as nested replies instead of JSON text.", {
    kind: ANY,
    describe: toResp,
  }),
  describing("json.debug|memory", "Estimates the bytes that each match takes.", {
    kind: ANY,
    describe: memoryOf,
  }),
];
