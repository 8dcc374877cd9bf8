/** What the directories in test/fixtures hold. Each has its data twice: as a `compacted` part and a `logged` one. */
import { cpSync } from "node:fs";
import { expect } from "vitest";
import { tempDir } from "../support/folders.js";

const FAR = 4_102_444_800_000;
const LAST_ID = "18446744073709551615-0";

export function copyOfFixture(name: string) {
  const dir = tempDir();
  cpSync(new URL(`../fixtures/${name}`, import.meta.url), dir, { recursive: true });
  return dir;
}

/** Runs commands on the keys of one part. */
export function askerOf(call, part: string) {
  return (command: string, key: string, ...rest) => call(...command.split(" "), `${part}:${key}`, ...rest);
}

export function expectFormat1Types(call, part: string) {
  const ask = askerOf(call, part);
  expect(ask("GET", "string")).toBe("\0\xff\xc1 bytes");
  expect(ask("PEXPIRETIME", "string")).toBe(FAR);
  expect(ask("GET", "long")).toBe("\xe9".repeat(200));
  expect(ask("GET", "bitmap")).toBe("\0\0\x01");
  expect(ask("PFCOUNT", "hyperloglog")).toBe(3);
  expect(ask("HGETALL", "hash")).toEqual(["kept", "1", "perishable", "2"]);
  expect(ask("HPEXPIRETIME", "hash", "FIELDS", 2, "kept", "perishable")).toEqual([-1, FAR]);
  expect(ask("LRANGE", "list", 0, -1)).toEqual(["a", "", "c"]);
  expect(ask("LRANGE", "restored", 0, -1)).toEqual(["a", "", "c"]);
  expect(ask("SMEMBERS", "set").sort()).toEqual(["a", "b"]);
  expect(ask("ZRANGE", "zset", 0, -1, "WITHSCORES").join(" ")).toBe("low -inf middle 1.5 high 1e+100");
  expect(ask("XRANGE", "stream", "-", "+")).toEqual([
    ["1-1", ["f", "a"]],
    [LAST_ID, ["f", "b"]],
  ]);
  expect(ask("XINFO STREAM", "stream").join(" ")).toContain("max-deleted-entry-id 2-1 entries-added 3");
  expect(ask("XPENDING", "stream", "group")).toEqual([1, "1-1", "1-1", [["alice", "1"]]]);
  expect(ask("JSON.GET", "json")).toBe(
    '{"a":[1,2.5,3.0,null,true,false],"b":{"c":9007199254740993,"d":"x"}}',
  );
  expect([ask("ARGET", "array", 5), ask("ARGET", "array", "9007199254740993")]).toEqual(["five", "far"]);
  expect(ask("VECTOR.GET", "vector", "a")).toEqual(["0.5", "-3"]);
  expect(call("FCALL", part, 0)).toBe(42);
  expect(call("ACL", "LIST").find((line) => line.startsWith(`user ${part} `))).toBe(
    `user ${part} on #2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b ~${part}:* resetchannels -@all +get`,
  );
  call("SELECT", 3);
  expect(ask("GET", "elsewhere")).toBe("3");
  call("SELECT", 0);
}
