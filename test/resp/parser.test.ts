import { expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { Settings } from "../../src/engine/limits/settings.js";
import { ReplyError } from "../../src/engine/reply.js";
import { CommandParser, HttpRequestSeen } from "../../src/resp/parser.js";
import { encodeCommand } from "../support/resp-client.js";

const limits = new Settings();

function parse(pieces, { eagerly = true } = {}) {
  const parser = new CommandParser();
  const commands = [];
  const drain = () => {
    for (let args = parser.next(limits); args; args = parser.next(limits)) commands.push(args);
  };
  try {
    for (const piece of pieces) {
      const chunk = Buffer.from(piece, "latin1");
      parser.feed(chunk);
      if (eagerly) drain();
      parser.keepUnread();
      chunk.fill(0);
    }
    drain();
  } catch (thrown) {
    if (thrown instanceof ReplyError) commands.push(thrown.text);
    else if (thrown instanceof HttpRequestSeen) commands.push("http");
    else throw thrown;
  }
  return commands;
}

const BINARY = ["SET", "k\r\n\0\xff", "a value of more than twelve bytes", ""];
const STREAM = `${encodeCommand(BINARY)}*0\r\n\r\n*-1\r\nECHO "a\\x41\\n" 'it\\'s' b"c d"\nPING\r\n`;
const COMMANDS = [BINARY, ["ECHO", "aA\n", "it's", "bc d"], ["PING"]];

test("input cut at any two places, or into single bytes, gives the same commands", () => {
  for (let first = 1; first < STREAM.length; first++) {
    for (let second = first + 1; second < STREAM.length; second += 3) {
      const pieces = [STREAM.slice(0, first), STREAM.slice(first, second), STREAM.slice(second)];
      expect(parse(pieces, { eagerly: second % 2 === 0 })).toEqual(COMMANDS);
    }
  }
  expect(parse([...STREAM])).toEqual(COMMANDS);
  expect(parse([...STREAM], { eagerly: false })).toEqual(COMMANDS);
});

test("a length header alone makes the parser hold nothing", () => {
  const parser = new CommandParser();
  parser.feed(Buffer.from("*8000000\r\n$500000000\r\nabc"));
  expect(parser.next(limits)).toBeUndefined();
  expect(parser.heldBytes).toBe(3);
});

test("damaged streams give commands or a protocol error, the same however they are cut", () => {
  const random = new Random(7);
  const alphabet = "*$-019\r\n\"'\\ x\xff";
  let errors = 0;
  for (let round = 0; round < 4000; round++) {
    const bytes = [...STREAM];
    for (let edit = random.below(4); edit >= 0; edit--) {
      bytes.splice(random.below(bytes.length), random.below(3), alphabet[random.below(alphabet.length)]);
    }
    const whole = parse([bytes.join("")]);
    expect(parse(bytes)).toEqual(whole);
    if (typeof whole.at(-1) === "string") errors++;
  }
  expect(errors).toBeGreaterThan(500);
});

test("commands that arrive one by one behind a blocked one all come out in order", () => {
  const parser = new CommandParser();
  const count = 50_000;
  for (let index = 0; index < count; index++) parser.feed(Buffer.from(`ECHO ${index}\r\n`));
  const limits = { maxArguments: 2, maxBulkBytes: 10 };
  const echoed = Array.from({ length: count }, () => parser.next(limits)[1]);
  expect(echoed.findIndex((text, index) => text !== `${index}`)).toBe(-1);
  expect(parser.heldBytes).toBe(0);
});

test("a parser that waits for more has let go of the last command", () => {
  const parser = new CommandParser();
  parser.feed(Buffer.from(encodeCommand(["SET", "k", "a large value"])));
  expect([parser.next(limits), parser.next(limits)]).toEqual([["SET", "k", "a large value"], undefined]);
  expect(JSON.stringify(parser)).not.toContain("a large value");
});
