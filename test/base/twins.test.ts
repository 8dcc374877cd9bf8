/** What the browser build has in place of Node's modules gives Node's answers. */
import * as nodeBuffer from "node:buffer";
import { expect, test } from "vitest";
import * as webBuffer from "../../src/base/buffer.browser.js";
import * as webDigests from "../../src/base/digests.browser.js";
import * as nodeDigests from "../../src/base/digests.js";
import { Random } from "../../src/base/random.js";

/** Pieces of UTF-8, whole and broken: a BOM, a surrogate, an overlong form, and what only base64url spells. */
const PIECES = ["61", "00", "c3a9", "efbbbf", "f09f8c8d", "f09f", "eda080", "c080", "80", "ff", "fbff"];

const random = new Random(1);
const samples = [...Array.from({ length: 200 }, (_, at) => at % 8), 9000].map((length) =>
  Array.from({ length }, () => PIECES[random.below(PIECES.length)]).join(""),
);

test("Buffer reads and writes each encoding", () => {
  const observe = ({ Buffer, isUtf8, isAscii }, hex) => {
    const bytes = Buffer.from(`00${hex}`, "hex").subarray(1);
    const texts = ["utf8", "latin1", "base64", "base64url", "hex"].flatMap((encoding) => [
      bytes.toString(encoding),
      bytes.toString(encoding, 1, 4),
      bytes.toString(encoding, 4, 1),
      Buffer.from(bytes.toString(encoding), encoding).toString("hex"),
    ]);
    return [...texts, bytes.toString(), isUtf8(bytes), isAscii(bytes)];
  };
  for (const hex of samples) expect(observe(webBuffer, hex), hex).toEqual(observe(nodeBuffer, hex));
});

test("the digests agree", () => {
  const observe = ({ hexDigest, crc32 }, bytes) => [
    hexDigest("sha1", bytes.toString("latin1")),
    hexDigest("sha256", bytes.toString("latin1")),
    crc32(bytes),
  ];
  for (const bytes of samples.map((hex) => Buffer.from(hex, "hex")))
    expect(observe(webDigests, bytes)).toEqual(observe(nodeDigests, bytes));
});
