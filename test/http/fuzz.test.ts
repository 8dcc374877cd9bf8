/**
 * Our own reader against `node:http` alone: for any bytes, split anywhere, the same commands run and the same
 * responses come back. ROUNDS sets the number of conversations, and SEED the first.
 */
import { once } from "node:events";
import { Duplex } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { Connections } from "../../src/http/backends/direct/connections.js";
import { createNodeServer } from "../../src/http/backends/node-http.js";
import { Router } from "../../src/http/router.js";
import { databaseServices } from "../../src/library/services.js";
import { asStream } from "../../src/resp/reading.js";
import { createRealm, TOKEN } from "./support.js";
import { CHUNKED, inChunks, statusesIn } from "./wire.js";

const ROUNDS = Number(process.env.ROUNDS ?? 500);
const SEED = Number(process.env.SEED ?? 1);

const SMUGGLED = `GET /incr/smuggled?_token=${TOKEN} HTTP/1.1\r\nHost: x\r\n\r\n`;
const BODIES = ["v", "a\r\n\r\nb", "\xff\x00\n", SMUGGLED, '["INCR","n"]', '[["INCR","n"],["GET","k"]]'];
const TARGETS = ["/", "/pipeline", "/set/k", "/rpush/l", "/rpush/l/a?b=c", "/incr/n", "/get/k", "/_/health"];
const ODD_TARGETS = [
  "*",
  "http://x/incr/n",
  "//",
  "/echo/a#b?c",
  "/echo?a?b",
  '/echo/"{|}^`',
  "/echo/a b",
  "",
];
const HEADERS = [
  "Accept: */*",
  "x_y.z:1",
  "Empty:",
  "Upstash-Encoding:   base64",
  "Origin: \xe9",
  "connection: Keep-Alive",
];
const ODD_HEADERS = [
  ...[
    "0",
    "1",
    "01",
    "+1",
    "-1",
    "1, 1",
    "1 ",
    "0x1",
    "1e0",
    "",
    "9".repeat(16),
    "9".repeat(30),
    "70000",
  ].map((length) => `Content-Length: ${length}`),
  ...["close", "Close", "close, x", "keep-alive, close", "", "x"].map((value) => `Connection: ${value}`),
  ...["chunked", "identity", "gzip, chunked", ""].map((value) => `Transfer-Encoding: ${value}`),
  ...[
    "Proxy-Connection: close",
    "Expect: 100-continue",
    "Expect: x",
    "Upgrade: h2c",
    "Host: y",
    "Authorization: x",
  ],
  ...[
    "Content-Length : 1",
    " Content-Length: 1",
    ": x",
    "x",
    "A: b\nContent-Length: 1",
    "A:\tb\t",
    "A: \x00",
  ],
  "Upstash-Encoding: base64 ",
  `Long: ${"x".repeat(17_000)}`,
  Array.from({ length: 70 }, (_, index) => `H${index}: x`).join("\r\n"),
];

function conversation(random: Random) {
  const oneIn = (odds) => random.below(odds) === 0;
  // Half the conversations are plain but for their damage, so that it meets our reader and not the relay.
  const isPlain = oneIn(2);
  const isOdd = (odds) => !isPlain && oneIn(odds);
  const pick = (items) => items[random.below(items.length)];
  const request = () => {
    const method = isOdd(15)
      ? pick(["get", "TRACE", "GETS", ""])
      : pick(["GET", "POST", "POST", "POST", "PUT", "HEAD", "OPTIONS", "DELETE", "PATCH"]);
    const version = isOdd(20)
      ? pick(["HTTP/1.0", "HTTP/1.2", "HTTP/2.0", "http/1.1", "HTTP/1.1 "])
      : "HTTP/1.1";
    const headers = HEADERS.filter(() => oneIn(3));
    const add = (header) => headers.splice(random.below(headers.length + 1), 0, header);
    if (!isOdd(30)) add("Host: x");
    if (!oneIn(10)) add(`Authorization: Bearer ${TOKEN}`);
    if (isOdd(5)) add(pick(ODD_HEADERS));
    let body = oneIn(3) ? "" : pick(BODIES);
    if (isOdd(12)) {
      add(CHUNKED);
      body = inChunks(...[body.slice(0, 3), body.slice(3)].filter(Boolean));
    } else if (body !== "") {
      add(`${pick(["Content-Length", "content-length", "CONTENT-LENGTH"])}: ${body.length}`);
    }
    const line = `${isOdd(30) ? "\r\n" : ""}${method} ${pick(isOdd(12) ? ODD_TARGETS : TARGETS)} ${version}`;
    return [line, ...headers, "", body].join("\r\n");
  };
  let text = Array.from({ length: 1 + random.below(5) }, request).join("");
  while (oneIn(3)) {
    const at = random.below(text.length);
    const inserted = oneIn(2)
      ? pick(["", "\r", "\n", "\r\n", " ", ":", "\t"])
      : String.fromCharCode(random.below(256));
    text = text.slice(0, at) + inserted + (oneIn(10) ? "" : text.slice(at + random.below(2)));
  }
  return text;
}

function split(text: string, random: Random) {
  const longest = text.length > 2000 ? 5000 : [2, 30, 300, 5000][random.below(4)];
  const pieces = [];
  for (let at = 0; at < text.length; at += pieces.at(-1).length) {
    pieces.push(text.slice(at, at + 1 + random.below(longest)));
  }
  return pieces;
}

/** Gives a server the pieces and then the end of input, through a stream so that none are joined on the way. */
async function converse(accept: (socket: Duplex) => void, pieces: string[]) {
  let text = "";
  const socket = new Duplex({
    read() {},
    write(chunk, _encoding, done) {
      text += chunk.toString("latin1");
      done();
    },
  });
  const ended = Promise.race([once(socket, "finish"), once(socket, "close")]);
  accept(socket);
  for (const piece of pieces) {
    await new Promise(setImmediate);
    socket.push(piece, "latin1");
  }
  // Node drops what it has not answered when the input ends. Ours gets no such help.
  if (pieces.length === 1) await new Promise(setImmediate);
  socket.push(null);
  await ended;
  socket.destroy();
  return text;
}

function side(acceptorFor: (api: Router) => (socket: Duplex) => void) {
  const { realms, journal, call } = createRealm();
  const accept = acceptorFor(new Router(realms, databaseServices(realms)));
  return async (pieces: string[]) => {
    call("FLUSHALL");
    journal.frames.length = 0;
    const text = await converse(accept, pieces);
    // These differ in place or wording alone.
    const responses = text
      .replace(/(Date|Connection|Keep-Alive|Upstash-Sync-Token): .*\r\n/g, "")
      .replace(/Content-Length: \d+\r\n\r\n\{"error":"ERR malformed HTTP request.*/, "malformed");
    return { statuses: statusesIn(text), responses, commands: journal.effects };
  };
}

test("our reader and node:http agree on any bytes, split anywhere", {
  timeout: 60_000 + ROUNDS * 20,
}, async () => {
  let handedOver = 0;
  const ours = side((api) => {
    const connections = new Connections(api);
    const handOver = connections.handOver.bind(connections);
    connections.handOver = (connection) => {
      handedOver++;
      return handOver(connection);
    };
    onTestFinished(() => connections.destroyAll());
    return (socket) => connections.open(asStream(socket));
  });
  const node = side((api) => {
    const server = createNodeServer(api);
    return (socket) => server.emit("connection", socket);
  });

  const seen = { statuses: new Set(), commands: 0, rawTargets: 0 };
  for (let seed = SEED; seed < SEED + ROUNDS; seed++) {
    const random = new Random(seed);
    const text = conversation(random);
    const expected = await node([text]);
    // The one deliberate difference: Node refuses a URL with bytes beyond ASCII, and we serve it.
    if (/[A-Z] +[/*h][!-~]*[\x80-\xff]/.test(text) && expected.statuses.at(-1) === 400) {
      seen.rawTargets++;
      continue;
    }
    expect(await ours(split(text, random)), `SEED=${seed}: ${JSON.stringify(text.slice(0, 2000))}`).toEqual(
      expected,
    );
    for (const status of expected.statuses) seen.statuses.add(status);
    seen.commands += expected.commands.length;
  }
  expect([...seen.statuses]).toEqual(expect.arrayContaining([200, 400, 401, 405]));
  expect(seen.commands).toBeGreaterThan(ROUNDS / 4);
  expect(seen.rawTargets).toBeLessThan(ROUNDS / 20);
  expect(handedOver).toBeGreaterThan(ROUNDS / 4);
  expect(handedOver).toBeLessThan((ROUNDS * 3) / 4);
});
