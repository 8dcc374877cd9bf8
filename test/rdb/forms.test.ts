import { expect, test } from "vitest";
import { InputBuffer } from "../../src/base/input-buffer.js";
import { Random } from "../../src/base/random.js";
import { NO_LIMITS } from "../../src/engine/limits/session-limits.js";
import { ReplyError } from "../../src/engine/reply.js";
import { Crc64 } from "../../src/rdb/crc64.js";
import { decodeRdbPayload, encodeRdbPayload } from "../../src/rdb/payload.js";
import { readRdb } from "../../src/rdb/read-file.js";
import { mutateBytes } from "../storage/mutations.js";
import {
  createTestEngine,
  digest,
  expectReplayToMatch,
  expectValuesToSurviveDump,
} from "../support/engine.js";
import {
  bytes,
  FAR,
  FORMS,
  headerFor,
  length,
  listpack,
  little,
  loaded,
  moduleId,
  payloadOf,
  rdb,
  saved,
  sealed,
  string,
} from "./support.js";

const ROUNDS = Number(process.env.ROUNDS ?? 30);

const key = (name, value = "v") => [0, string(name), string(value)];
const EVERY_FORM = rdb(
  "REDIS0012",
  FORMS.filter(([, type]) => type !== 22).map(([name, type, value]) => [type, string(name), value]),
);
const read = (source) => [...readRdb(new InputBuffer(source), NO_LIMITS)];

test("the checksum has the published check value", () => {
  expect(new Crc64().update(bytes("123456789")).digest().readBigUInt64LE()).toBe(0xe9c6d914c4b8d9can);
});

test.each(FORMS)(
  "%s is read from a file and from a payload, which replays",
  (_name, type, value, command, reply) => {
    const fromFile = loaded(saved(rdb(headerFor(type), type, string("k"), value)));
    expect(fromFile.call(...command)).toEqual(reply);
    const { call, engine, journal } = createTestEngine();
    call("RESTORE", "k", 0, payloadOf(type, value));
    expect(digest(engine)).toEqual(digest(fromFile.engine));
    expectReplayToMatch(engine, journal);
    call("RESTORE", "k", 0, encodeRdbPayload(engine.keyspace(0).peek("k")), "REPLACE");
    expect(digest(engine)).toEqual(digest(fromFile.engine));
  },
);

test("hints are passed over, and deadlines and keyspaces kept", () => {
  const hints = [0xfa, string("redis-bits"), 0xc0, 64, 0xfb, 1, 1, 0xf4, 1, 2, 3];
  const { call, notes } = loaded(
    saved(
      rdb(
        "REDIS0012",
        [hints, 0xfc, little(FAR, 8), 0xf8, 9, 0xf9, 200, key("ms"), key("lasting"), 1, string("empty"), 0],
        [0xfc, little(1, 8), key("gone"), 0xfe, 3, 0xfd, little(FAR / 1000, 4), key("seconds")],
      ),
      "any name",
    ),
  );
  expect([call("DBSIZE"), call("PEXPIRETIME", "ms"), call("PEXPIRETIME", "lasting")]).toEqual([2, FAR, -1]);
  call("SELECT", 3);
  expect(call("PEXPIRETIME", "seconds")).toBe(FAR);
  expect(notes).toEqual([expect.stringContaining("had expired are left out (1 of them)")]);
});

test.each([
  ["version 1, which has no checksum", bytes("REDIS0001", key("k"), 0xff)],
  ["a checksum that is turned off", bytes("REDIS0009", key("k"), 0xff, little(0, 8))],
  ["the mark that redis-cli leaves in a pipe", bytes(rdb("REDIS0011", key("k")), "0f".repeat(20))],
])("a file loads with %s", (_name, content) => {
  expect(loaded(saved(content)).call("GET", "k")).toBe("v");
});

test("what cannot be held is listed by key, and the rest is loaded", () => {
  const items = [1, 5, 2, 6, 3, "1234", 4, "12345678", 5, string("x"), 0];
  const { call, notes } = loaded(
    saved(
      rdb(
        "REDIS0012",
        [0xf7, moduleId("ft_index0", 2), 2, 2, items],
        [0xf5, string("#!js name=foreign\n")],
        [7, string("filter"), moduleId("MBbloom--", 4), items],
        [7, string("old"), moduleId("ReJSON-RL", 0), items],
        [7, string("deep"), moduleId("ReJSON-RL", 3), 5, string("[".repeat(2000), "]".repeat(2000)), 0],
        [key("k"), 0xfe, 16, key("far")],
      ),
    ),
  );
  expect(call("KEYS", "*")).toEqual(["k"]);
  expect(notes).toEqual(
    [
      "the module ft_index0 keeps",
      'library "foreign" was not loaded',
      '"filter" was not loaded: its type, MBbloom--,',
      '"old" was not loaded: its JSON is in version 0',
      '"deep" was not loaded: its JSON is refused',
      '"far" (keyspace 16) was not loaded',
    ].map((text) => expect.stringContaining(text)),
  );
});

test.each([
  [rdb("REDIS0013"), "reads Redis's versions 1 to 12"],
  [rdb("VALKEY081"), "Valkey's 80"],
  [rdb("REDIS0012", key("a"), 22, string("k"), 0), 'unknown type 22 near byte 17, in the key "k"'],
  [rdb("REDIS0012", key("a"), key("a")), 'the key "a" twice'],
  [rdb("REDIS0012", 2, string("k"), 2, string("a"), string("a")), "a repeated member"],
  [rdb("REDIS0012", 17, string("k"), listpack("a", "nan")), "no number"],
  [rdb("REDIS0012", 16, string("k"), listpack("a")), "a malformed packed collection"],
  [rdb("REDIS0012", 1, string("k"), length(2n ** 64n - 1n)), "an impossible count"],
  [rdb("REDIS0012", 0, string("k"), length(2 ** 30)), "an end that comes too early"],
  [rdb("REDIS0012", 0, string("k"), 0xc3, 1, length(2 ** 30), 0), "does not expand"],
  [bytes("REDIS0012", key("a"), 0xff, "12345678"), "a checksum that does not match"],
  [bytes(rdb("REDIS0012", key("a")), "junk"), "no commands after its end"],
])("a bad file gets a clear error (%#)", (content, text) => {
  expect(() => loaded(saved(content))).toThrow(text);
});

test("a file is read the same when it arrives a byte at a time, and is refused wherever it is cut", () => {
  let position = 0;
  const dumps = (records) => records.map(({ value }) => encodeRdbPayload(value));
  const slowly = read((into) =>
    position < EVERY_FORM.length ? EVERY_FORM.copy(into, 0, position, ++position) : 0,
  );
  expect(dumps(slowly)).toEqual(dumps(read(EVERY_FORM)));
  for (let end = 0; end < EVERY_FORM.length; end += Math.ceil(150 / ROUNDS))
    expect(() => read(EVERY_FORM.subarray(0, end))).toThrow("comes too early");
});

test("a mangled file with a right checksum is read or is called damaged", () => {
  const random = new Random(1);
  let refused = 0;
  for (let round = 0; round < 10 * ROUNDS; round++) {
    try {
      read(sealed("REDIS0012", mutateBytes(EVERY_FORM.subarray(9, -8), random)));
    } catch (error) {
      expect(error.message).toMatch(/^the RDB data is damaged: found .* near byte \d+/s);
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(ROUNDS);
}, 0);

test("a mangled payload is refused, or makes a value that can be stored and dumped again", () => {
  const random = new Random(2);
  const { engine, reply } = createTestEngine();
  for (const [, type, value] of FORMS) {
    for (let round = 0; round < ROUNDS; round++) {
      const outcome = reply("RESTORE", "k", 0, payloadOf(type, mutateBytes(bytes(value), random)), "REPLACE");
      if (outcome instanceof ReplyError) {
        expect(outcome.text).toMatch(/^ERR Bad data format/);
        continue;
      }
      expectValuesToSurviveDump(engine);
      const stored = engine.keyspace(0).table.get("k");
      const payload = encodeRdbPayload(stored);
      expect(encodeRdbPayload(decodeRdbPayload(payload, NO_LIMITS))).toBe(payload);
    }
  }
}, 0);

test.each([
  [sealed(0, string("v"), little(13, 2)), "it has RDB version 13"],
  [sealed(0, string("v"), 0, little(10, 2)), "more bytes after the value"],
  [sealed(1, 0, little(10, 2)), "an empty collection"],
  [sealed(7, moduleId("MBbloom--", 4), 0, little(10, 2)), "MBbloom--, belongs to a module"],
  [Buffer.from(sealed(0, string("\xff"), little(10, 2)).toString("utf8")), "has been read as text"],
])("RESTORE says what is wrong with a payload (%#)", (payload, text) => {
  expect(() => createTestEngine().call("RESTORE", "k", 0, payload.toString("latin1"))).toThrow(text);
});
