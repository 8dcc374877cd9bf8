import * as stashling from "stashling";
import { db as intercepting } from "stashling/intercept";

const db: stashling.Database = stashling.createDatabase({ clock: "manual" });
export const result: stashling.Result = db.call("SET", "k", 1);
export const stop: () => void = intercepting.intercept();
export const url: string = (await stashling.startServer({ port: 0 })).url;

// @ts-expect-error There is no such clock.
stashling.createDatabase({ clock: "sundial" });

// @ts-expect-error The inside is not exported.
export type Inside = stashling.EmbeddedDatabase;
