import { expect, test } from "vitest";
import { addQueryArguments, pathArguments } from "../../src/apis/redis/url.js";
import { escapeBytes, unescapeText } from "../../src/console/page/api/bytes.js";
import { toUrlForm } from "../../src/console/page/api/url-form.js";
import { prettyJson } from "../../src/console/page/ui/format.js";

const triples = (items) => items.flatMap((a) => items.flatMap((b) => items.map((c) => [a, b, c])));

test("escaping gives one line that reads back as the same bytes", () => {
  const pieces = [
    ..."\\xn4\r\n\0\x7f\x80\xa0\xbf\xc2\xc3\xe0\xed\xf4\xff",
    "\xef\xbb\xbf",
    "\xf0\x9f\x98\x80",
  ];
  const broken = triples(pieces)
    .map((parts) => parts.join(""))
    .filter((bytes) => unescapeText(escapeBytes(bytes)) !== bytes || /[\r\n]/.test(escapeBytes(bytes)));
  expect(broken).toEqual([]);
  expect(escapeBytes("\xc3\xa9\xff\\")).toBe("é\\xff\\\\");
  expect(() => unescapeText("\\q")).toThrow("backslash");
});

test("a command in URL form reaches the server unchanged, or is refused", () => {
  for (const args of triples(["", ".", "..", "_token", "a/b?c=d&+%", "\xff", "\xfe".repeat(1000)])) {
    const command = ["SET", ...args, "KEEPTTL"];
    const form = toUrlForm(command);
    const { pathname, search } = new URL(form.target, "http://127.0.0.1/");
    const read = [...pathArguments(pathname), ...(form.body ? [form.body] : [])];
    addQueryArguments(search.slice(1), read);
    expect(read).toEqual(command);
  }
  expect(() => toUrlForm(["RPUSH", "..", "", "\xff", ""])).toThrow("cannot carry");
});

test("pretty JSON changes only white space", () => {
  expect(prettyJson('{"a":[1.0,12345678901234567890],"b":{},"c":"\\"{,"}')).toBe(
    '{\n  "a": [\n    1.0,\n    12345678901234567890\n  ],\n  "b": {},\n  "c": "\\"{,"\n}',
  );
  expect(prettyJson("{oops")).toBeUndefined();
});
