import { Duplex } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { nextTurn } from "../../src/base/timers.js";
import { Connection } from "../../src/resp/connection.js";
import { asStream } from "../../src/resp/reading.js";
import { Rounds } from "../../src/resp/rounds.js";
import { loopbackFor } from "../differential/checked-engine.js";
import { createTestEngine } from "../support/engine.js";
import { eventually } from "../support/eventually.js";
import { encodeCommand } from "../support/resp-client.js";

/** A socket with no kernel behind it, so that a test decides when the client reads. */
class FakeSocket extends Duplex {
  received = "";
  private isStalled = false;
  private finishWrite = () => {};

  override _read() {}

  override _write(chunk, _encoding, done) {
    const take = () => {
      this.received += chunk.toString("latin1");
      done();
    };
    if (this.isStalled) this.finishWrite = take;
    else take();
  }

  setTimeout() {
    return this;
  }

  stall() {
    this.isStalled = true;
  }

  catchUp() {
    const finish = this.finishWrite;
    this.isStalled = false;
    this.finishWrite = () => {};
    finish();
  }

  /** The memory that the queued writes keep alive. */
  get retainedBytes() {
    const memories = new Set(this.writableBuffer.map(({ chunk }) => chunk.buffer));
    return [...memories].reduce((sum, memory) => sum + memory.byteLength, 0);
  }
}

function connect({ requiresPassword = false } = {}) {
  const { engine, call } = createTestEngine();
  const socket = new FakeSocket({ highWaterMark: 16 * 1024 });
  const connection = new Connection(
    asStream(socket),
    new Rounds(),
    loopbackFor(engine).realms,
    requiresPassword,
  );
  onTestFinished(() => connection.destroy());
  return { engine, call, socket, connection };
}

test("small messages for a subscriber that does not read take little more memory than they count", async () => {
  const { call, socket, connection } = connect();
  socket.push("SUBSCRIBE news\r\n");
  await eventually(() => expect(socket.received).toContain("subscribe"));
  socket.received = "";
  socket.stall();
  let expected = "";
  for (let number = 0; number < 20_000; number++) {
    call("PUBLISH", "news", number);
    expected += encodeCommand(["message", "news", number]);
    await nextTurn();
  }
  expect(connection.outputBytes).toBe(expected.length);
  expect(socket.retainedBytes).toBeLessThan(4 * expected.length);
  socket.catchUp();
  await eventually(() => expect(socket.received.length).toBe(expected.length));
  expect(socket.received === expected).toBe(true);
});

test("a stranger who reads its refusals cannot make its input pile up", async () => {
  const { socket, connection } = connect({ requiresPassword: true });
  const chunk = "a\n".repeat(10_000);
  for (let sent = 0; sent < 30; sent++) socket.push(chunk);
  socket.push(null);
  let mostHeld = 0;
  socket.on("data", () => {
    mostHeld = Math.max(mostHeld, connection.inputBytes);
  });
  await eventually(() => expect(socket.writableEnded).toBe(true));
  expect(socket.received.split("\n").length - 1).toBe(300_000);
  expect(mostHeld).toBeLessThan(2 * chunk.length);
});

test.each([1, 2, 3, 4])(
  "every reply comes, in order, however the client and the log keep up (seed %i)",
  async (seed) => {
    const random = new Random(seed);
    const { engine, call, socket } = connect();
    const value = "x".repeat(30_000);
    call("SET", "big", value);
    Object.assign(engine.settings, { maxUnsentBytes: 1 + random.below(2000) });
    const flush = () => Object.assign(engine.journal, { pending: false });
    engine.journal.afterFlush = (callback) => setImmediate(() => callback(flush()));
    let input = "";
    let expected = "";
    for (let number = 1; number <= 400; number++) {
      const padding = "p".repeat(random.below(20) === 0 ? 5000 : 1);
      input += `GET big\r\n${encodeCommand(["INCR", "n"])}${encodeCommand(["EXISTS", padding])}`;
      expected += `$${value.length}\r\n${value}\r\n:${number}\r\n:0\r\n`;
    }
    for (let turn = 0; turn < 20_000 && !socket.writableFinished; turn++) {
      const length = random.below(3000);
      if (input !== "") socket.push(input.slice(0, length));
      input = input.slice(length);
      if (socket.received.length === expected.length && !socket.writableEnded) socket.push("QUIT\r\n");
      if (random.below(3) === 0) Object.assign(engine.journal, { pending: true });
      if (random.below(2) === 0) socket.stall();
      else socket.catchUp();
      await nextTurn();
    }
    expect(socket.received.length).toBe(expected.length + 5);
    expect(socket.received === `${expected}+OK\r\n`).toBe(true);
  },
);

test("a limit that is raised holds for the next command of the same pipeline", async () => {
  const { engine, socket } = connect();
  engine.settings.maxBulkBytes = 1024 * 1024;
  const commands = [
    ["CONFIG", "SET", "proto-max-bulk-len", "2mb"],
    ["APPEND", "k", "x".repeat(1_500_000)],
  ];
  socket.push(`${commands.map(encodeCommand).join("")}*2\r\n$4\r\nECHO\r\n$3000000\r\n`);
  await eventually(() => expect(socket.writableEnded).toBe(true));
  expect(socket.received).toBe("+OK\r\n:1500000\r\n-ERR Protocol error: invalid bulk length\r\n");
});
