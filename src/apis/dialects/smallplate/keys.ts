/** Keys of any type, scans, JSON texts, the database's figures, and publishing. */
import { asBytes, type Bytes, fromBuffer } from "../../../base/bytes.js";
import { Push, type Reply, record, type Status, type Verbatim } from "../../../engine/reply.js";
import { HEARTBEAT } from "../../../http/event-stream.js";
import { Subscription } from "../../../http/service.js";
import { Refused } from "../dialect.js";
import { anyJson, flag, integer, name, optional, orElse, text } from "../inputs.js";
import { asReply, compacted, encode, jsonText } from "../json.js";
import { type Call, itemsOf, type Route, route, type Shape, Steps, scanAll, toArgs } from "../route.js";
import { ARRAY, anyCount, destination, INTEGER, key, keys, natural, option, STRING } from "./shared.js";

function object(types: Record<string, string>, make?: Shape["make"]): Shape {
  const properties = Object.fromEntries(Object.entries(types).map(([field, type]) => [field, { type }]));
  return { schema: { type: "object", properties }, make };
}

const DESCRIPTION = object({
  key: "string",
  exists: "boolean",
  type: "string",
  ttl_ms: "integer",
  value: "string",
});

const PAGE = object({ cursor: "string", keys: "array", done: "boolean" }, (reply) => {
  const [cursor, found] = itemsOf(reply);
  return record({ cursor, keys: found, done: cursor === "0" });
});

const PARSED: Shape = {
  schema: {},
  make(reply) {
    if (reply === null) throw new Refused(404, "not_found", "there is no such key");
    const json = compacted(reply as Bytes);
    if (json === undefined) throw new Refused(500, "internal_error", "the key does not hold JSON");
    return json === "null" ? undefined : asReply(json);
  },
};

const PUBLISHED = object({ receivers: "integer", channel: "string" }, (receivers, [, channel]) =>
  record({ receivers, channel }),
);
const EVENTS: Shape = { schema: { type: "string" }, isBare: true, mediaType: "text/event-stream" };

function describe(call: Call, subject: Bytes): Reply {
  const type = (call("TYPE", subject) as Status).text;
  if (type === "none") return record({ key: subject, exists: false, type });
  const ttl = call("PTTL", subject);
  return record({
    key: subject,
    exists: true,
    type,
    ttl_ms: ttl,
    ...(type === "string" && { value: call("GET", subject) }),
  });
}

function unlinkMatches(call: Call, pattern: Bytes): Reply {
  let deleted = 0;
  scanAll(call, ["MATCH", pattern], (page) => {
    if (page.length > 0) deleted += call("UNLINK", page) as number;
  });
  return record({ deleted, pattern });
}

function figures(call: Call): Reply {
  const keyCount = call("DBSIZE");
  const used = /^used_memory:(\d+)/m.exec((call("INFO", "memory") as Verbatim).text);
  return record({ keyCount, memoryUsageBytes: Number(used?.[1]) });
}

/** JSON has no line breaks, so no message can start an event. The confirmation becomes a comment, which sends the head. */
function formatEvent(push: Reply): Bytes {
  const [kind, ...rest] = push instanceof Push ? itemsOf<Bytes>(push.items) : [];
  if (kind !== "message" && kind !== "pmessage") return HEARTBEAT;
  const [channel, payload] = rest.slice(-2);
  const json = compacted(payload);
  const message = json === undefined ? payload : asReply(json);
  return asBytes(`event: message\ndata: ${fromBuffer(encode(record({ channel, message })))}\n\n`);
}

const publishing = (line: `POST ${string}`): Route =>
  route(line, "PUBLISH", PUBLISHED, { channel: name, message: { ...anyJson, takesNull: false } }, (i) => [
    "PUBLISH",
    i.channel,
    jsonText(i.message),
  ]);

const subscribing = (line: `GET ${string}`): Route =>
  route(
    line,
    "SUBSCRIBE PSUBSCRIBE",
    EVENTS,
    { channel: name, pattern: flag },
    (i) => new Subscription(toArgs([i.pattern ? "PSUBSCRIBE" : "SUBSCRIBE", i.channel]), formatEvent),
  );

const scanning = (family: string, command: string): Route =>
  route(
    `POST scan/${family}/{key}`,
    command,
    ARRAY,
    { key, cursor: natural, match: optional(text), count: anyCount },
    (i) => [command, i.key, i.cursor, option("MATCH", i.match), option("COUNT", i.count)],
  );

export const KEYS: Route[] = [
  route(
    "GET keys/{key}",
    "TYPE PTTL GET",
    DESCRIPTION,
    {},
    (i) =>
      new Steps(
        ["TYPE", "PTTL", "GET"].map((command) => [command, i.key]),
        (call) => describe(call, i.key),
      ),
  ),
  // The part is a pattern. OpenAPI wants one name for it in both methods.
  route(
    "DELETE keys/{key}",
    "SCAN UNLINK",
    object({ deleted: "integer", pattern: "string" }),
    {},
    (i) =>
      new Steps(
        [
          ["SCAN", 0],
          ["UNLINK", i.key],
        ],
        (call) => unlinkMatches(call, i.key),
      ),
  ),
  route("DELETE keys/exact/{key}", "DEL", INTEGER),
  route("POST keys/delete", "DEL", INTEGER, { keys }),
  route("POST keys/ttl", "PEXPIRE", INTEGER, { key, ttl_ms: integer(1) }),
  { ...route("DELETE keys/ttl", "PERSIST", INTEGER, { key }), hasBody: true },
  route("POST keys/{key}/rename", "RENAME", STRING, { destination }),
  route("POST keys/{key}/copy", "COPY", INTEGER, { destination, replace: flag }, (i) => [
    "COPY",
    i.key,
    i.destination,
    i.replace && "REPLACE",
  ]),
  route(
    "GET scan",
    "SCAN",
    PAGE,
    { cursor: natural, count: orElse(integer(1), 100), match: orElse(text, "*"), type: optional(text) },
    (i) => ["SCAN", i.cursor, "MATCH", i.match, "COUNT", i.count, option("TYPE", i.type)],
  ),
  scanning("hashes", "HSCAN"),
  scanning("sets", "SSCAN"),
  scanning("zsets", "ZSCAN"),
  route(
    "POST json/{key}",
    "SET",
    object({ stored: "boolean" }, () => record({ stored: true })),
    { value: anyJson, ttl_ms: natural },
    (i) => ["SET", i.key, jsonText(i.value), i.ttl_ms > 0 && ["PX", i.ttl_ms]],
  ),
  route("GET json/{key}", "GET", PARSED),
  route("DELETE json/{key}", "DEL", INTEGER),
  route(
    "GET info",
    "DBSIZE INFO",
    object({ keyCount: "integer", memoryUsageBytes: "integer" }),
    {},
    () => new Steps([["DBSIZE"], ["INFO", "memory"]], figures),
  ),
  publishing("POST pubsub/{channel}/publish"),
  publishing("POST publish/{channel}"),
  subscribing("GET pubsub/{channel}/subscribe"),
  subscribing("GET subscribe/{channel}"),
];
