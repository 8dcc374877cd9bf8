/** No reply leaves before the log has what it acknowledges. */
import { expect, onTestFinished, test } from "vitest";
import { nextTurn } from "../../src/base/timers.js";
import { ReplyError } from "../../src/engine/reply.js";
import { listenResp } from "../../src/resp/listener.js";
import { createRealm, HeldJournal } from "../http/support.js";
import { eventually } from "../support/eventually.js";
import { RespClient } from "../support/resp-client.js";

async function heldServer() {
  const { engine, realms, call } = createRealm();
  call("ACL", "SETUSER", "bob");
  const journal = new HeldJournal();
  engine.journal = journal;
  const listener = await listenResp({ realms, host: "127.0.0.1", port: 0 });
  onTestFinished(() => listener.close());
  const client = await RespClient.connect({ port: listener.port });
  return { engine, journal, client };
}

test.each(["SET k v", "ACL DELUSER bob", "ACL SETUSER ann on"])(
  "the reply to %s waits for the flush, and becomes its failure",
  async (line) => {
    const { engine, journal, client } = await heldServer();
    const reply = client.call(...line.split(" "));
    await eventually(() => expect(journal.pending).toBe(true));
    await nextTurn();
    expect([...engine.sessions].map(({ link }) => link.socket.bytesWritten)).toEqual([0]);
    journal.finish(new ReplyError("MISCONF the disk is full"));
    expect(await reply).toEqual({ type: "error", text: "MISCONF the disk is full" });
  },
);
