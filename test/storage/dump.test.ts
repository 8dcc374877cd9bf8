import { crc32 } from "node:zlib";
import { expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { ReplyError } from "../../src/engine/reply.js";
import { packAtoms, unpackAtoms } from "../../src/storage/atoms.js";
import { chunksOf } from "../../src/storage/values.js";
import { CONTAINER_TYPES } from "../../src/values/container-types.js";
import { valuesOf } from "../../src/values/tables/dict.js";
import {
  createTestEngine,
  digest,
  expectReplayToMatch,
  expectValuesToSurviveDump,
} from "../support/engine.js";
import { everyType } from "./every-type.js";
import { mutateAtoms, mutateBytes } from "./mutations.js";

const ROUNDS = Number(process.env.ROUNDS ?? 200);

function filled() {
  const database = createTestEngine();
  for (const command of everyType("")) database.call(...command);
  for (const index of ["search", "skipping"]) database.call("SEARCH.DROP", index);
  database.call("SEARCH.ALIASDEL", "alias");
  database.call("FT.DROPINDEX", "ft");
  return { ...database, keys: database.call("KEYS", "*") };
}

/** A payload with a right checksum around any bytes. */
function forge(parts: Buffer[]) {
  const word = (value: number) => Buffer.from(Uint32Array.of(value).buffer);
  const body = Buffer.concat(parts.flatMap((part) => [word(part.length), part]));
  return `stashling.1.${Buffer.concat([body, word(crc32(body))]).toString("base64url")}`;
}

const pack = (atoms) => Buffer.from(packAtoms([...atoms], 0));

test("every kind of atom survives packing", () => {
  const atoms = [null, "", "\0\xff", "\xff".repeat(127), "\xff".repeat(70_000), 0, -0, -1, 0.1, 2 ** 53];
  atoms.push(Number.NEGATIVE_INFINITY, 0n, -(2n ** 63n), 2n ** 64n - 1n);
  expect(unpackAtoms(pack(atoms))).toEqual(atoms);
});

test("a value of every type is restored from an ASCII payload", () => {
  const source = filled();
  for (let item = 0; item < 5000; item++) source.call("RPUSH", "list", item);
  const types = new Set(valuesOf(source.engine.keyspace(0).table).map((value) => value.type ?? "string"));
  // DUMP refuses a search index, and the vector API's indexes are no keys.
  expect(new Set([...types, "search", "vector-records"])).toEqual(new Set(CONTAINER_TYPES.keys()));
  const { call, engine, journal } = createTestEngine();
  for (const key of source.keys) {
    const payload = source.call("DUMP", key);
    expect(payload).toMatch(/^[\w.-]+$/);
    call("RESTORE", key, Math.max(0, source.call("PEXPIRETIME", key)), payload, "ABSTTL");
  }
  expect(digest(engine)).toEqual(digest(source.engine));
  expectReplayToMatch(engine, journal);
});

test("a TTL is logged as a deadline", () => {
  const { call, clock, journal } = filled();
  const payload = call("DUMP", "set");
  call("RESTORE", "copy", 500, payload, "IDLETIME", 9);
  expect(journal.effects.at(-1)).toBe(`RESTORE copy ${clock.now() + 500} ${payload} REPLACE ABSTTL`);
});

test("FREQ sets the use count under an LFU policy", () => {
  const { call } = filled();
  call("CONFIG", "SET", "maxmemory-policy", "allkeys-lfu");
  call("RESTORE", "copy", 0, call("DUMP", "set"), "FREQ", 200);
  expect(call("OBJECT", "FREQ", "copy")).toBe(200);
});

test.each([
  ["stashling.2.AAAA", "are wrong: it has version 2, and this Stashling reads 1"],
  ["stashling.1.CAAAAJGmc3RyaW5nAwAAAJGhdlywYQA", "ERR DUMP payload version or checksum are wrong"],
  [forge([pack(["bloom"])]), "ERR Bad data format: found a value of an unknown type"],
  [forge([pack(["set"])]), "found an empty set"],
  [forge([pack(["string"]), pack(["\u20ac"])]), "found text where bytes belong"],
  [forge([pack(["list"]), Buffer.from([0x91, 0xd4, 0x72, 0x40, 0x90])]), "found an item that is no atom"],
])("a foreign payload is refused, and the key kept (%#)", (payload, error) => {
  const { call } = createTestEngine();
  call("SET", "k", "v");
  expect(() => call("RESTORE", "k", 0, payload, "REPLACE")).toThrow(error);
  expect(call("GET", "k")).toBe("v");
});

test("a mangled payload is refused, or makes a value that can be stored again", () => {
  const source = filled();
  const random = new Random(1);
  const { engine, reply } = createTestEngine();
  for (const value of valuesOf(source.engine.keyspace(0).table)) {
    const type = pack([value.type ?? "string"]);
    const [atoms] = chunksOf(value);
    for (let round = 0; round < ROUNDS; round++) {
      const chunk = round % 3 === 0 ? mutateBytes(pack(atoms), random) : pack(mutateAtoms(atoms, random));
      const outcome = reply("RESTORE", "k", 0, forge([type, chunk]), "REPLACE");
      if (outcome instanceof ReplyError) expect(outcome.text).toMatch(/^ERR Bad data format/);
      else expectValuesToSurviveDump(engine);
    }
  }
}, 0);
