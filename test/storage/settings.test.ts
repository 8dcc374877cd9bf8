import { expect, test } from "vitest";
import { openDatabase } from "../../src/index.js";
import { EmbeddedDatabase } from "../../src/library/database.js";
import { openStore } from "../../src/storage/store.js";
import { digest } from "../support/engine.js";
import { tempDir } from "../support/folders.js";
import { emptyEngine, openDirectory } from "./support.js";

test("a log opens under a lower string limit than it was written with", async () => {
  const dir = tempDir();
  const first = await openDirectory(dir);
  first.call("SETRANGE", "k", 2000, "x");
  first.call("APPEND", "k", "y");
  await first.store.close();

  const { engine, call } = emptyEngine();
  engine.settings.maxBulkBytes = 1000;
  const store = await openStore(engine, { dir, fsync: "no" });
  expect(call("GETRANGE", "k", 2000, -1)).toBe("xy");
  await store.close();
});

test("a log replays the same under the strictest settings", async () => {
  const dir = tempDir();
  const first = await openDatabase({ dir });
  const lines = [
    "SET k v",
    "MOVE k 1",
    "SET c v",
    "COPY c c DB 2",
    "SWAPDB 2 3",
    "SETBIT b 99999 1",
    "BITFIELD b SET u8 99000 7",
  ];
  for (const line of lines) first.call(...line.split(" "));
  const { engine } = EmbeddedDatabase.instanceOf(first);
  const before = digest(engine);
  await first.close();
  const second = emptyEngine().engine;
  Object.assign(second.settings, { strict: true, maxBulkBytes: 1, maxReplyItems: 0, maxMemoryBytes: 1 });
  const store = await openStore(second, { dir, fsync: "no" });
  expect(digest(second)).toEqual(before);
  await store.close();
});
