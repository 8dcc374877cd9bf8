import { expect, test } from "vitest";
import { chooseFormat } from "../../src/apis/redis/formats.js";
import { OutputBuffer } from "../../src/base/output-buffer.js";
import {
  BigNumber,
  Double,
  MapReply,
  NIL_ARRAY,
  OK,
  Pairs,
  Push,
  ReplyError,
  SetReply,
  Several,
  Status,
  Verbatim,
} from "../../src/engine/reply.js";
import { execute } from "../../src/engine/run/dispatch.js";
import { Session } from "../../src/engine/session.js";
import { Spool } from "../../src/engine/spool.js";
import { RESP2, RESP3 } from "../../src/resp/encoder.js";
import { Outbox } from "../../src/resp/outbox.js";
import { choices } from "../support/choices.js";
import { createTestEngine } from "../support/engine.js";
import { toPlain, toValues } from "../support/replies.js";

const ENCODERS = [RESP2, RESP3, chooseFormat("", "").encode, chooseFormat("base64", "").encode];

function spooled(items, maxBytes = Number.POSITIVE_INFINITY) {
  const spool = new Spool(maxBytes);
  for (const item of items) spool.add(item);
  return spool.close();
}

/** The same reply twice: as a tree, and with some of its lists spooled. */
function randomReply(g, depth) {
  if (depth === 0 || g.int(0, 2) === 0) {
    const text = g.pick("a", "\xff", "\0").repeat(g.pick(0, 0, 1, 5, 47, 48, 300, 65_527, 65_536, 70_000));
    const leaf = g.pick(
      ...[text, text, null, true, false, OK, NIL_ARRAY, g.pick(0, -1, 2 ** 32 - 1, 2 ** 32, 2n ** 63n - 1n)],
      ...[new Status("x"), new ReplyError("ERR x"), new BigNumber("12"), new Verbatim(text, "mkd")],
      new Double(g.pick(-0, 7, 0.1, Number.NaN, Number.NEGATIVE_INFINITY)),
    );
    return [leaf, leaf];
  }
  const children = Array.from({ length: 2 * g.int(0, 3) }, () => randomReply(g, depth - 1));
  const [plain, mixed] = [0, 1].map((side) => children.map((child) => child[side]));
  const Kind = g.pick(undefined, MapReply, SetReply, Pairs, Push, Several);
  const items = Kind === Push || Kind === Several || g.int(0, 2) === 0 ? mixed : spooled(mixed);
  return Kind === undefined ? [plain, items] : [new Kind(plain), new Kind(items)];
}

function encoded(encode, reply) {
  const output = new OutputBuffer();
  encode(output, reply);
  return output.view();
}

test("every encoder gives the same bytes for a spool as for the tree", () => {
  for (let seed = 0; seed < 60; seed++) {
    const [plain, mixed] = randomReply(choices(seed), 3);
    const spool = spooled([mixed, mixed]);
    for (const encode of ENCODERS)
      expect(encoded(encode, spool).equals(encoded(encode, [plain, plain])), `seed ${seed}`).toBe(true);
  }
});

test("short items that meet the end of a page at every offset come back", () => {
  const items = Array.from({ length: 100_000 }, (_, n) => (n % 7 === 0 ? -n - 1 : "x".repeat(n % 11)));
  expect([...spooled(items)].join()).toBe(items.join());
});

test("a spool stops growing at the reply limit, and is answered with its error", () => {
  const spool = spooled(new Array(1000).fill("x".repeat(100)), 5000);
  expect(spool.textBytes).toBeLessThan(5200);
  const outbox = new Outbox();
  outbox.add([spool], RESP2, 5000, false);
  expect(`${outbox.output.view()}`).toBe("-ERR reply is larger than 5000 bytes (max-reply-bytes)\r\n");
});

test("spooled replies in a transaction show the data as it was when their command ran", () => {
  const { engine, call } = createTestEngine();
  engine.settings.maxReplyTreeBytes = 1000;
  const ids = Array.from({ length: 1200 }, (_, n) => call("XADD", "k", n + 1, "f", n));
  const session = new Session(engine, "resp");
  const commands = ["MULTI", "XRANGE k - +", "XTRIM k MAXLEN 600", "XREVRANGE k + -", "DEL k", "EXEC"];
  const reply = commands.map((line) => execute(session, line.split(" "))).at(-1);
  expect([...reply][0]).toBeInstanceOf(Spool);
  const [before, , after] = toPlain(toValues(reply, 2)[0]);
  expect(before).toEqual(ids.map((id, n) => [id, ["f", `${n}`]]));
  expect(after).toEqual(before.slice(600).reverse());
});
