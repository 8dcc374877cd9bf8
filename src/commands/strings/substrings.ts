import { asBytes, type Bytes, EMPTY } from "../../base/bytes.js";
import {
  type Args,
  type CommandSpec,
  type Family,
  keyRange,
  NAMES_KEY,
  READS_KEY,
  WRITES_KEY,
} from "../../engine/command.js";
import { typeOf, type Value } from "../../engine/data/key-table.js";
import { stringOf } from "../../engine/data/keyspace.js";
import { SYNTAX_ERROR, WRONG_TYPE } from "../../engine/errors.js";
import { checkRecordSize } from "../../engine/limits/strict.js";
import { type Reply, ReplyError, record } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { commonRuns, type Run } from "../../values/string/common-subsequence.js";
import { MutableString } from "../../values/string/mutable-string.js";
import { ArgumentReader, clampRange } from "../shared/arguments.js";
import { readInteger } from "../shared/numbers.js";

/** A string in either form, so that reading a part of it copies no more than that part. */
export function uncopied(value: Value = EMPTY): Bytes | MutableString {
  if (typeof value === "string" || value instanceof MutableString) return value;
  throw WRONG_TYPE;
}

/** Returns the new length. */
function writeAt(
  { keyspace, limits }: Session,
  key: Bytes,
  offset: number,
  part: Bytes,
  event: string,
): number {
  if (offset + part.length > limits.maxBulkBytes) {
    throw new ReplyError("ERR string exceeds maximum allowed size (proto-max-bulk-len)");
  }
  checkRecordSize(limits, offset + part.length);
  const string = keyspace.writable(key) ?? new MutableString();
  string.write(offset, part);
  keyspace.changed(key, event, string);
  return string.length;
}

function append(session: Session, args: Args): Reply {
  const old = session.keyspace.peek(args[1]);
  if (old !== undefined) return writeAt(session, args[1], uncopied(old).length, args[2], "append");
  session.keyspace.store(args[1], args[2], "append");
  return args[2].length;
}

function setrange(session: Session, args: Args): Reply {
  const offset = readInteger(args[2]);
  if (offset < 0) throw new ReplyError("ERR offset is out of range");
  const { length } = uncopied(session.keyspace.peek(args[1]));
  return args[3].length === 0 ? length : writeAt(session, args[1], offset, args[3], "setrange");
}

function getrange({ keyspace }: Session, args: Args): Reply {
  const first = readInteger(args[2]);
  const last = readInteger(args[3]);
  const string = uncopied(keyspace.lookup(args[1]));
  if (last < first && first < 0) return EMPTY;
  // Unlike in a list, an end before the first byte counts as the first byte.
  const [start, end] = clampRange(first, Math.max(last, -string.length), string.length);
  return asBytes(string.slice(start, end));
}

function lcs({ keyspace, limits }: Session, args: Args): Reply {
  const values = [keyspace.lookup(args[1]) ?? EMPTY, keyspace.lookup(args[2]) ?? EMPTY];
  if (values.some((value) => typeOf(value) !== "string")) {
    throw new ReplyError("ERR The specified keys must contain string values");
  }
  const { wantsLength, wantsRuns, minRunLength, showsRunLength } = readLcsOptions(
    new ArgumentReader(args, 3),
  );
  const [a, b] = values.map(stringOf);
  if ((a.length + 1) * (b.length + 1) * Uint32Array.BYTES_PER_ELEMENT > limits.maxBulkBytes) {
    throw new ReplyError("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
  }
  const runs = commonRuns(a, b);
  const common = runs.reduce((text, run) => a.slice(run.inA, run.inA + run.length) + text, "");
  if (!wantsRuns) return wantsLength ? common.length : asBytes(common);
  const describe = ({ inA, inB, length }: Run): Reply => {
    const ranges = [inA, inB].map((start) => [start, start + length - 1]);
    return showsRunLength ? [...ranges, length] : ranges;
  };
  return record({
    matches: runs.filter((run) => run.length >= minRunLength).map(describe),
    len: common.length,
  });
}

interface LcsOptions {
  wantsLength: boolean;
  wantsRuns: boolean;
  minRunLength: number;
  showsRunLength: boolean;
}

function readLcsOptions(reader: ArgumentReader): LcsOptions {
  const options = { wantsLength: false, wantsRuns: false, minRunLength: 0, showsRunLength: false };
  while (reader.more) {
    if (reader.accept("LEN")) options.wantsLength = true;
    else if (reader.accept("IDX")) options.wantsRuns = true;
    else if (reader.accept("MINMATCHLEN", 1)) options.minRunLength = readInteger(reader.next());
    else if (reader.accept("WITHMATCHLEN")) options.showsRunLength = true;
    else throw SYNTAX_ERROR;
  }
  if (options.wantsLength && options.wantsRuns) {
    throw new ReplyError("ERR If you want both the length and indexes, please just use IDX.");
  }
  return options;
}

const GETRANGE: CommandSpec = {
  name: "getrange",
  arity: 4,
  flags: ["readonly"],
  keys: READS_KEY,
  syntax: "key start end",
  summary: "Reads part of a string.",
  run: getrange,
};

export const substrings: Family = {
  group: "string",
  commands: [
    {
      name: "strlen",
      arity: 2,
      flags: ["readonly", "fast"],
      keys: NAMES_KEY,
      syntax: "key",
      summary: "Counts a string's bytes.",
      run: ({ keyspace }, args) => uncopied(keyspace.lookup(args[1])).length,
    },
    {
      name: "append",
      arity: 3,
      flags: ["write", "denyoom", "fast"],
      keys: WRITES_KEY,
      syntax: "key value",
      summary: "Adds bytes to the end of a string.",
      run: append,
    },
    {
      name: "setrange",
      arity: 4,
      flags: ["write", "denyoom"],
      keys: WRITES_KEY,
      syntax: "key offset value",
      summary: "Overwrites part of a string, padding it with zeros if need be.",
      run: setrange,
    },
    GETRANGE,
    { ...GETRANGE, name: "substr", summary: "The old name of GETRANGE." },
    {
      name: "lcs",
      arity: -3,
      flags: ["readonly"],
      keys: [keyRange(1, 2, "read")],
      syntax: "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
      summary: "Finds the longest subsequence that two strings share.",
      run: lcs,
    },
  ],
};
