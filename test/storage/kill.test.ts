/** The built command, killed under load. `npm run test:crash` runs 200 rounds. */
import { expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { FREE_PORTS, runCli, serveCli } from "../support/cli.js";
import { tempDir } from "../support/folders.js";
import { RespClient } from "../support/resp-client.js";

const ROUNDS = import.meta.env.MODE === "soak" ? 200 : 3;
const MODES = ["everysec", "always", "no"];
const WRITERS = 6;

const connect = (server) => RespClient.connect({ port: Number(new URL(server.redisUrl).port) });

function transaction(writer: number) {
  return [
    ["INCR", `first${writer}`],
    ["SET", `filler${writer}`, "x".repeat(10 ** writer)],
    ["INCR", `last${writer}`],
  ];
}

/** A function that runs the writer's transaction and gives the count that it was acknowledged with. */
async function connectWriter(server, writer: number) {
  if (writer % 2 === 0) {
    const body = JSON.stringify(transaction(writer));
    const request = { method: "POST", headers: { authorization: `Bearer ${server.token}` }, body };
    return async () => (await (await fetch(`${server.url}/multi-exec`, request)).json())[2].result;
  }
  const client = await connect(server);
  return async () => {
    const commands = [["MULTI"], ...transaction(writer), ["EXEC"]];
    const replies = await Promise.all(commands.map((command) => client.call(...command)));
    return Number(replies[4].items[2].text);
  };
}

test(
  "kill -9 loses no acknowledged write and splits no transaction, in any fsync mode",
  async () => {
    const dir = tempDir();
    const random = new Random(ROUNDS);
    const acknowledged = new Array(WRITERS).fill(0);
    for (let round = 0; ; round++) {
      const server = await serveCli(["--dir", dir, "--fsync", MODES[round % MODES.length], ...FREE_PORTS]);
      const admin = await connect(server);
      for (const [writer, count] of acknowledged.entries()) {
        const { items } = await admin.call("MGET", `first${writer}`, `last${writer}`);
        const [first, last] = items.map(({ text }) => Number(text));
        expect(first, `round ${round}`).toBe(last);
        expect([count, count + 1], `round ${round}`).toContain(last);
      }
      if (round === ROUNDS) break;

      const writers = await Promise.all(acknowledged.map((_, writer) => connectWriter(server, writer)));
      const write = async (writer: number) => {
        acknowledged[writer] = await writers[writer]();
      };
      await Promise.all(writers.map((_, writer) => write(writer)));
      const untilKilled = async (work: () => Promise<unknown>) => {
        try {
          for (;;) await work();
        } catch (error) {
          if (!server.child.killed) throw error;
        }
      };
      setTimeout(() => server.child.kill("SIGKILL"), 20 + random.below(200));
      await Promise.all([
        ...writers.map((_, writer) => untilKilled(() => write(writer))),
        round % 2 === 1 && untilKilled(() => admin.call("BGREWRITEAOF")),
        server.ended,
      ]);
    }

    expect(await runCli(["--dir", dir, ...FREE_PORTS])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/is in use by another/),
    });
    expect(await runCli(["check", "--dir", dir])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/is sound: 18 keys/),
    });
  },
  30_000 * ROUNDS,
);
