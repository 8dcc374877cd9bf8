import { isUtf8 } from "node:buffer";
import { describe, expect, test } from "vitest";
import { chooseFormat } from "../../../src/apis/redis/formats.js";
import { parseCommand, parsePipeline } from "../../../src/apis/redis/json-commands.js";
import { fromText } from "../../../src/base/bytes.js";
import { OutputBuffer } from "../../../src/base/output-buffer.js";
import { Random } from "../../../src/base/random.js";
import { Double, MapReply, NIL_ARRAY, OK, ReplyError, Status } from "../../../src/engine/reply.js";
import { HttpError } from "../../../src/http/http.js";
import { BASE64, RESP2, startApi, TRANSPORTS } from "../../http/support.js";

const SAMPLE =
  '[["SET","kéy 😀",-1.5e+3],\r\n ["ECHO","a\\n\\"\\u00e9\\ud83d\\ude00\\\\",true,null,[1,{"a":[]}]],[]]';

function parse(parser, body) {
  try {
    return parser(Buffer.from(body), 1000);
  } catch (thrown) {
    if (thrown instanceof HttpError) return thrown.error.text;
    throw thrown;
  }
}

function encode(reply, encoding = "") {
  const output = new OutputBuffer();
  chooseFormat(encoding, "").encode(output, reply);
  expect(isUtf8(output.view())).toBe(true);
  return output.view().toString();
}

/** A few bytes changed, added or removed, with a leaning to those that JSON gives a meaning. */
function mutate(random: Random, text: string) {
  const bytes = [...Buffer.from(text)];
  const meaningful = Buffer.from('[]{}",:\\u0d8-.e \n');
  for (let edits = random.below(3); edits >= 0; edits--) {
    const byte = random.below(5) ? meaningful[random.below(meaningful.length)] : random.below(256);
    bytes.splice(random.below(bytes.length), random.below(3), ...(random.below(3) ? [byte] : []));
  }
  return Buffer.from(bytes);
}

describe("reading commands", () => {
  test("agrees with JSON.parse on damaged bodies", () => {
    const random = new Random(1);
    const isPipeline = (value) => Array.isArray(value) && value.length > 0 && value.every(Array.isArray);
    const matches = (row, values) =>
      values.length === 0 || values.some((value) => typeof value === "object")
        ? row instanceof ReplyError
        : row.length === values.length &&
          values.every((value, at) =>
            typeof value === "number" ? Number(row[at]) === value : row[at] === fromText(`${value}`),
          );
    let accepted = 0;
    for (let round = 0; round < 10_000; round++) {
      const body = mutate(random, round % 2 ? SAMPLE : SAMPLE.replace(/,null.*\}\]/, ""));
      let expected: unknown;
      try {
        expected = isUtf8(body) && JSON.parse(`${body}`);
      } catch {}
      const rows = parse(parsePipeline, body);
      const agrees = isPipeline(expected)
        ? rows.length === expected.length && expected.every((values, at) => matches(rows[at], values))
        : typeof rows === "string";
      if (!agrees) expect.fail(`${JSON.stringify(`${body}`)} gave ${JSON.stringify(rows)}`);
      if (isPipeline(expected)) accepted++;
    }
    expect(accepted).toBeGreaterThan(500);
  });

  test("a lone surrogate becomes U+FFFD", () => {
    expect(parse(parseCommand, '["\\ud83dx\\ude00\\ud83d\\ud83d\\ude00"]')).toEqual([
      fromText("\ufffdx\ufffd\ufffd😀"),
    ]);
  });

  test("a byte-order mark, UTF-16 and CRLF change nothing", () => {
    const text = '[\r\n"SET",\r\n"kéy",\r\n"😀"\r\n]\r\n';
    for (const marked of [text, `\ufeff${text}`]) {
      for (const body of [marked, Buffer.from(marked, "utf16le"), Buffer.from(marked, "utf16le").swap16()]) {
        expect(parse(parseCommand, body)).toEqual(["SET", "kéy", "😀"].map(fromText));
      }
    }
  });

  test.each([
    [Buffer.from('["é"]', "latin1"), "not valid UTF-8"],
    [Buffer.from("\xff\xfe\0\0[\0\0\0]\0\0\0", "latin1"), "UTF-32"],
    [Buffer.from("\xff\xfe[\0]", "latin1"), "nor valid UTF-16"],
    ['["a\nb"]', "found a line break at byte 3"],
    ["[“a”]", "found a non-ASCII character at byte 1"],
    ["['a']", "found ''' at byte 1"],
    ['["C:\\dir"]', "a valid escape after '\\' but found 'd'"],
    ['["a",]', "expected a value but found ']'"],
    ['["a"]["b"]', "expected nothing after the array"],
  ])("names the cause in %s", (body, cause) => {
    expect(parse(parseCommand, body)).toContain(cause);
  });
});

describe("writing replies", () => {
  test("any bytes give valid JSON, with one U+FFFD for each invalid byte", () => {
    const random = new Random(2);
    const valid = [
      "a",
      '"',
      "\\",
      "\n",
      "\0",
      "\x7f",
      "é",
      "€",
      "\ud7ff",
      "😀",
      "\u{10ffff}",
      "x".repeat(100),
    ];
    const invalid = [
      "\xff",
      "\xc0\x80",
      "\xe0\x80\x80",
      "\xed\xa0\x80",
      "\xf0\x9f\x98",
      "\xf4\x90\x80\x80",
      "\xc3",
    ];
    const pieces = [
      ...valid.map((text) => [fromText(text), text]),
      ...invalid.map((bytes) => [bytes, "\ufffd".repeat(bytes.length)]),
    ];
    for (let round = 0; round < 3000; round++) {
      const chosen = Array.from({ length: random.below(12) }, () => pieces[random.below(pieces.length)]);
      if (round % 3 === 0) chosen.unshift(Array(2).fill("y".repeat(120 + random.below(100))));
      const bytes = chosen.map(([piece]) => piece).join("");
      expect(JSON.parse(encode(bytes)).result).toBe(chosen.map(([, text]) => text).join(""));
      expect(JSON.parse(encode(bytes, "base64")).result).toBe(btoa(bytes));
    }
  });

  test("every kind of reply takes its RESP2 shape", () => {
    const reply = [
      OK,
      new ReplyError("ERR x"),
      new MapReply(["a", new Double(1.5)]),
      NIL_ARRAY,
      true,
      -(2n ** 63n),
    ];
    expect(encode(reply)).toBe('{"result":["OK","ERR x",["a","1.5"],null,1,-9223372036854775808]}');
    expect(encode(reply, "base64")).toBe(
      '{"result":["T0s=","ERR x",["YQ==","MS41"],null,1,-9223372036854775808]}',
    );
    expect(encode(new Status("OK"), "base64")).toBe('{"result":"OK"}');
  });
});

test.each(TRANSPORTS)("damaged requests over %s get an answer, and never a 500", async (transport) => {
  const { send } = await startApi(transport);
  const random = new Random(3);
  const pick = (choices) => choices[random.below(choices.length)];
  const paths = ["/", "/pipeline", "/multi-exec", "/transaction", "/set/k", "/_/", "/rpush/k?a=b"];
  const noise = ["", "", "", "", "/", "%", "%ff", "%00", "?", "&=", "+", "?_token=%", "é"];
  for (let round = 0; round < 300; round++) {
    const path = pick(paths) + pick(noise) + pick(noise);
    const body = mutate(random, pick([SAMPLE, '["SET","k",1,"EX",10]']));
    const headers = pick([{}, BASE64, RESP2]);
    const response = await send(path, body, headers);
    const text = await response.text();
    expect([200, 400, 401, 404], `${path} ${body}`).toContain(response.status);
    if (headers !== RESP2) expect(JSON.parse(text)).toBeTypeOf("object");
  }
});
