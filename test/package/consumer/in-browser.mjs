// For a page and for its worker.
import * as stashling from "stashling";
import { exercise } from "./exercise.mjs";

async function report() {
  const refusals = await Promise.all([
    stashling.openDatabase({ dir: "data" }).catch(String),
    stashling.startServer().catch(String),
  ]);
  return { seen: JSON.parse(await exercise(stashling)), refusals };
}

globalThis.report = report();
if (globalThis.document === undefined) globalThis.report.then(postMessage);
