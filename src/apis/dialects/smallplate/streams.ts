import { choice, fields, flag, list, name, optional, orElse, pairs, text, value } from "../inputs.js";
import { type Route, route, type Words } from "../route.js";
import { ARRAY, anyCount, ensure, INTEGER, key, natural, option, result, STRING } from "./shared.js";

const [group, consumer] = [name, name];
const ids = list(text);
const BY_KEY = result("object", "null");

const reading = (id: string) => ({
  streams: list(fields({ key, id: orElse(name, id) })),
  count: anyCount,
  block_ms: natural,
});

function readWords(
  i: { streams: { key: string; id: string }[]; count?: bigint; block_ms: bigint },
  more: Words = [],
): Words {
  const positions = [i.streams.map((stream) => stream.key), i.streams.map((stream) => stream.id)];
  return [option("COUNT", i.count), i.block_ms > 0 && ["BLOCK", i.block_ms], more, "STREAMS", positions];
}

function range(line: `GET ${string}/{key}`, command: string, from: string, to: string): Route {
  return route(
    line,
    command,
    ARRAY,
    { key, start: orElse(name, from), end: orElse(name, to), count: anyCount },
    (i) => [command, i.key, i.start, i.end, option("COUNT", i.count)],
  );
}

export const STREAMS: Route[] = [
  route("POST streams/add", "XADD", STRING, { key, id: orElse(name, "*"), values: pairs }),
  route("GET streams/length/{key}", "XLEN", INTEGER),
  range("GET streams/range/{key}", "XRANGE", "-", "+"),
  range("GET streams/reverse/{key}", "XREVRANGE", "+", "-"),
  route("POST streams/read", "XREAD", BY_KEY, reading("$"), (i) => ["XREAD", readWords(i)]),
  route(
    "POST streams/trim",
    "XTRIM",
    INTEGER,
    { key, strategy: choice("maxlen", "minid"), threshold: value, approximate: flag },
    (i) => ["XTRIM", i.key, i.strategy, i.approximate && "~", i.threshold],
  ),
  route("POST streams/delete", "XDEL", INTEGER, { key, ids }),
  route(
    "GET streams/info/{key}",
    "XINFO",
    result("object", "array"),
    { section: orElse(choice("stream", "groups", "consumers"), "stream"), group: optional(name) },
    (i) => {
      ensure(i.section !== "CONSUMERS" || i.group !== undefined, "group is required for the consumers");
      return ["XINFO", i.section, i.key, i.section === "CONSUMERS" && i.group];
    },
  ),
  route(
    "POST streams/groups/create",
    "XGROUP",
    STRING,
    { key, group, id: orElse(name, "$"), mkstream: flag },
    (i) => ["XGROUP", "CREATE", i.key, i.group, i.id, i.mkstream && "MKSTREAM"],
  ),
  route(
    "POST streams/groups/read",
    "XREADGROUP",
    BY_KEY,
    { group, consumer, noack: flag, ...reading(">") },
    (i) => ["XREADGROUP", "GROUP", i.group, i.consumer, readWords(i, i.noack && "NOACK")],
  ),
  route("POST streams/groups/ack", "XACK", INTEGER, { key, group, ids }),
  route(
    "GET streams/groups/pending/{key}/{group}",
    "XPENDING",
    ARRAY,
    { start: optional(name), end: orElse(name, "+"), count: orElse(anyCount, 10), consumer: optional(name) },
    (i) => ["XPENDING", i.key, i.group, i.start !== undefined && [i.start, i.end, i.count, i.consumer]],
  ),
  route("POST streams/groups/claim", "XCLAIM", ARRAY, { key, group, consumer, min_idle_ms: natural, ids }),
  route(
    "POST streams/groups/autoclaim",
    "XAUTOCLAIM",
    ARRAY,
    { key, group, consumer, min_idle_ms: natural, start: name, count: anyCount },
    (i) => ["XAUTOCLAIM", i.key, i.group, i.consumer, i.min_idle_ms, i.start, option("COUNT", i.count)],
  ),
];
