import { test as base, type TestAPI } from "vitest";
import type { Database, DatabaseOptions, Server, VectorOptions } from "../library/api.js";
import { createDatabase, EmbeddedDatabase } from "../library/database.js";
import { everyTest } from "../library/interception.js";
import { launch } from "../library/server.js";

export interface Fixtures {
  /** What `db` is made with. Replace it with `test.extend`. */
  databaseOptions: DatabaseOptions & VectorOptions;
  /** An empty database in memory, closed after the test. With `stashling/intercept`, `Redis.fromEnv()` reaches it. */
  db: Database;
  /** Serves `db` on free ports. It starts only for a test that names it. */
  server: Server;
}

interface PrivateFixtures {
  /** The test's database, if `stashling/intercept` leads the application to it. */
  stashlingIntercepted: Database | undefined;
}

/** There is one global `fetch`, and it cannot tell which of several running tests is calling. */
function refusingDatabase(): Database {
  const db = createDatabase();
  db.faults.add({
    error: "ERR stashling/intercept cannot keep concurrent tests apart; use the server fixture",
  });
  return db;
}

/**
 * Vitest's `test`, with a fresh database for each test.
 *
 * ```ts
 * test("counts", ({ db }) => expect(db.call("INCR", "n")).toBe(1));
 * ```
 */
export const test: TestAPI<Fixtures> = base.extend<Fixtures & PrivateFixtures>({
  databaseOptions: {},
  // A test that only calls the application names no fixture. Were `db` itself automatic, so would be a user's
  // replacement for it, and Vitest would refuse one that has options.
  stashlingIntercepted: [
    async ({ databaseOptions, task }, use) => {
      if (!everyTest.intercepts) return use(undefined);
      const db = task.concurrent ? refusingDatabase() : createDatabase(databaseOptions);
      db.intercept();
      await use(task.concurrent ? undefined : db);
      await db.close();
    },
    { auto: true },
  ],
  db: async ({ databaseOptions, stashlingIntercepted }, use) => {
    const db = stashlingIntercepted ?? createDatabase(databaseOptions);
    await use(db);
    await db.close();
  },
  server: async ({ db, databaseOptions }, use) => {
    const { server } = await launch(databaseOptions, { main: EmbeddedDatabase.instanceOf(db) });
    await use(server);
    await server.close();
  },
});
