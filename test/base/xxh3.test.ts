import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { asBytes, fromBuffer } from "../../src/base/bytes.js";
import { xxh3 } from "../../src/base/xxh3.js";

test.for([
  [0, "2d06800538d394c2"],
  [1, "e6c632b61e964e1f"],
  [4, "4b134ec1c5393727"],
  [9, "e2137e26d8eed2c4"],
  [17, "39127b6816c5f92a"],
  [129, "1586e7ed07cba75b"],
  [241, "f6cfef5c5aca1930"],
  [2000, "6c137a3091e34b7c"],
] as const)("%i letters a", ([count, digest]) => {
  expect(xxh3(asBytes("a".repeat(count)))).toBe(digest);
});

test("every length up to two blocks hashes as in libxxhash 0.8.1", () => {
  const data = Uint8Array.from({ length: 2200 }, (_, at) => at * at * 31 + at * 7 + (at >> 8));
  const all = createHash("sha1");
  for (let length = 0; length <= data.length; length++) all.update(xxh3(fromBuffer(data, 0, length)));
  expect(all.digest("hex")).toBe("3e217f977e18388691da583a0f6332eef73cfc75");
});
