import { expect, test } from "vitest";
import { serve } from "../resp/support.js";
import { infoField } from "../support/server.js";

const MESSAGE = "x".repeat(100_000);

async function stalledSubscriber({ server, raw }, transport) {
  if (transport === "RESP") {
    const { socket, write } = await raw();
    socket.pause();
    write("SUBSCRIBE news\r\n");
    return () => socket.destroy();
  }
  const response = await fetch(`${server.url}/subscribe/news?_token=${server.token}`);
  return () => response.body.cancel().catch(() => {});
}

test.each(["RESP", "REST"])(
  "stalled %s subscribers share a limit, and one that reads stays",
  async (transport) => {
    const served = await serve();
    const [publisher, reader] = [await served.client(), await served.client()];
    await publisher.call("CONFIG", "SET", "max-total-subscriber-buffer-bytes", "4mb");
    await reader.call("SUBSCRIBE", "news");
    const stalled = [];
    for (let count = 0; count < 4; count++) stalled.push(await stalledSubscriber(served, transport));
    await expect.poll(() => publisher.call("PUBSUB", "NUMSUB", "news")).toEqual(["news", 5]);

    // 25 MB is within the limit for each.
    let receivers = 5;
    for (let sent = 0; sent < 250 && receivers > 1; sent++) {
      receivers = await publisher.call("PUBLISH", "news", MESSAGE);
      expect((await reader.read())[2].length).toBe(MESSAGE.length);
    }
    expect(receivers).toBe(1);
    expect(infoField(served.db, "client_output_buffer_limit_disconnections")).toBe("4");
    for (const close of stalled) close();
  },
);

test("one large message for many subscribers that keep up cuts none off", async () => {
  const { db, client } = await serve();
  db.call("CONFIG", "SET", "max-total-subscriber-buffer-bytes", "200kb");
  const readers = [await client(), await client(), await client()];
  for (const reader of readers) await reader.call("SUBSCRIBE", "news");
  db.call("PUBLISH", "news", MESSAGE);
  for (const reader of readers) expect((await reader.read())[2]).toBe(MESSAGE);
});
