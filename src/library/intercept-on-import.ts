/** `stashling/intercept`. Importing it is enough, so that it can come before an application's own imports. */
import type { Database } from "./api.js";
import { createDatabase } from "./database.js";
import { everyTest } from "./interception.js";

/** The database that `Redis.fromEnv()` now reaches. In a test of `stashling/vitest`, that test's `db` does. */
export const db: Database = createDatabase();

db.intercept();
everyTest.intercepts = true;
