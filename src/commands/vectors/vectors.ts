import { asBytes, type Bytes, fromBuffer } from "../../base/bytes.js";
import { type Args, type CommandSpec, type Family, READS_KEY, WRITES_KEY } from "../../engine/command.js";
import { SYNTAX_ERROR, WRONG_TYPE } from "../../engine/errors.js";
import { formatDouble, type Reply, ReplyError, record } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { areFinite, decodeVector, shortDecimal } from "../../search/vector/floats.js";
import type { Metric } from "../../search/vector/vector-store.js";
import { MAX_DIMENSION, MAX_TOP_K, METRICS, VectorIndex } from "../../values/vector/vector-index.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readDouble, readInRange } from "../shared/numbers.js";
import { answeringRefusals } from "../shared/refusals.js";

const PROFILES = ["FAST", "BALANCED", "PRECISE"];
const VECTOR_SYNTAX = "<VALUES count value [value ...] | FP32 blob | BASE64-FP32 text>";
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

const NO_INDEX = new ReplyError("ERR no such vector index; make it with VECTOR.CREATE");
const INDEX_EXISTS = new ReplyError("ERR vector index already exists");
const OTHER_SETTINGS = new ReplyError("ERR vector index already exists with a different dimension or metric");
const BAD_DIMENSION = new ReplyError(`ERR DIM must be an integer from 1 to ${MAX_DIMENSION}`);
const BAD_METRIC = new ReplyError("ERR METRIC must be COSINE, EUCLIDEAN or DOT");
const BAD_TOP_K = new ReplyError(`ERR TOPK must be an integer from 1 to ${MAX_TOP_K}`);
const BAD_PROFILE = new ReplyError("ERR PROFILE must be FAST, BALANCED or PRECISE");
const BAD_COUNT = new ReplyError("ERR VALUES must be followed by a count and that many numbers");
const BAD_BASE64 = new ReplyError("ERR vector is not valid base64");
const BAD_FLOATS = new ReplyError("ERR vector must consist of finite 32-bit floats");

function readVector(form: string, reader: ArgumentReader): Float32Array {
  if (form === "VALUES") {
    const values = new Float32Array(readInRange(reader.next(), 1, reader.remaining, BAD_COUNT));
    for (let at = 0; at < values.length; at++) values[at] = readDouble(reader.next());
    if (!areFinite(values)) throw BAD_FLOATS;
    return values;
  }
  if (form !== "FP32" && form !== "BASE64-FP32") throw SYNTAX_ERROR;
  const values = decodeVector(form === "FP32" ? reader.next() : fromBase64(reader.next()));
  if (values === undefined) throw BAD_FLOATS;
  return values;
}

/** Node's decoder skips what it does not understand, so the text is checked first. */
function fromBase64(text: Bytes): Bytes {
  if (!BASE64.test(text)) throw BAD_BASE64;
  return fromBuffer(Buffer.from(text, "base64"));
}

function readMetric(word: string): Metric {
  const metric = METRICS.find((known) => known === word);
  if (metric === undefined) throw BAD_METRIC;
  return metric;
}

function create({ keyspace }: Session, args: Args): Reply {
  let dimension: number | undefined;
  let metric: Metric | undefined;
  let mayExist = false;
  for (const options = new ArgumentReader(args, 2); options.more; ) {
    const option = options.keyword();
    if (option === "DIM") dimension = readInRange(options.next(), 1, MAX_DIMENSION, BAD_DIMENSION);
    else if (option === "METRIC") metric = readMetric(options.keyword());
    else if (option === "EXISTSOK") mayExist = true;
    else throw SYNTAX_ERROR;
  }
  if (dimension === undefined || metric === undefined) throw SYNTAX_ERROR;
  const existing = keyspace.peek(args[1]);
  if (existing === undefined) {
    keyspace.store(args[1], new VectorIndex(dimension, metric), "vector.create");
    return 1;
  }
  if (!(existing instanceof VectorIndex)) throw WRONG_TYPE;
  if (!mayExist) throw INDEX_EXISTS;
  if (existing.dimension !== dimension || existing.metric !== metric) throw OTHER_SETTINGS;
  return 0;
}

function add({ keyspace }: Session, args: Args): Reply {
  const reader = new ArgumentReader(args, 3);
  const vector = readVector(reader.keyword(), reader);
  reader.end();
  const index = keyspace.write(args[1], VectorIndex);
  if (index === undefined) throw NO_INDEX;
  const isNew = index.set(args[2], vector);
  keyspace.changed(args[1], "vector.add", index);
  return Number(isNew);
}

function query({ keyspace }: Session, args: Args): Reply {
  let limit: number | undefined;
  let vector: Float32Array | undefined;
  for (const options = new ArgumentReader(args, 2); options.more; ) {
    const option = options.keyword();
    if (option === "TOPK") limit = readInRange(options.next(), 1, MAX_TOP_K, BAD_TOP_K);
    else if (option !== "PROFILE") vector = readVector(option, options);
    // A profile trades recall for speed, and an exact search meets the demands of each.
    else if (!PROFILES.includes(options.keyword())) throw BAD_PROFILE;
  }
  if (limit === undefined || vector === undefined) throw SYNTAX_ERROR;
  const index = keyspace.read(args[1], VectorIndex);
  if (index === undefined) throw NO_INDEX;
  return index.nearest(vector, limit).map(({ id, score }) => [id, formatDouble(score)]);
}

const commands: CommandSpec[] = [
  {
    name: "vector.create",
    arity: -6,
    flags: ["write", "denyoom", "fast"],
    keys: WRITES_KEY,
    syntax: "key DIM dimension METRIC <COSINE | EUCLIDEAN | DOT> [EXISTSOK]",
    summary: "Creates an empty vector index.",
    run: create,
  },
  {
    name: "vector.add",
    arity: -5,
    flags: ["write", "denyoom"],
    keys: WRITES_KEY,
    syntax: `key id ${VECTOR_SYNTAX}`,
    summary: "Stores a vector under an id.",
    run: add,
  },
  {
    name: "vector.get",
    arity: 3,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key id",
    summary: "Reads a vector.",
    run({ keyspace }, args) {
      const vector = keyspace.read(args[1], VectorIndex)?.get(args[2]);
      return vector === undefined ? null : Array.from(vector, (value) => formatDouble(shortDecimal(value)));
    },
  },
  {
    name: "vector.del",
    arity: 3,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: "key id",
    summary: "Removes a vector; the index stays even when it is empty.",
    run({ keyspace }, args) {
      const index = keyspace.write(args[1], VectorIndex);
      if (!index?.delete(args[2])) return 0;
      keyspace.changed(args[1], "vector.del", index);
      return 1;
    },
  },
  {
    name: "vector.drop",
    arity: 2,
    flags: ["write"],
    keys: WRITES_KEY,
    syntax: "key",
    summary: "Deletes a vector index with all that it holds.",
    run({ keyspace }, args) {
      const index = keyspace.peek(args[1]);
      if (index !== undefined && !(index instanceof VectorIndex)) throw WRONG_TYPE;
      return Number(keyspace.remove(args[1]));
    },
  },
  {
    name: "vector.count",
    arity: 2,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key",
    summary: "Counts the vectors in an index.",
    run: ({ keyspace }, args) => keyspace.read(args[1], VectorIndex)?.count ?? 0,
  },
  {
    name: "vector.info",
    arity: 2,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key",
    summary: "Gives the dimension and the metric of an index.",
    run({ keyspace }, args) {
      const index = keyspace.read(args[1], VectorIndex);
      return index === undefined
        ? null
        : record({ dimension: index.dimension, metric: asBytes(index.metric) });
    },
  },
  {
    name: "vector.query",
    arity: -6,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: `key TOPK count [PROFILE <FAST | BALANCED | PRECISE>] ${VECTOR_SYNTAX}`,
    summary: "Finds the stored vectors nearest to a given one.",
    run: query,
  },
];

export const vectors: Family = { group: "vector", commands: commands.map(answeringRefusals) };
