import assert from "node:assert/strict";
import { createDatabase } from "../../dist/index.js";
import { fill, SHAPES } from "../lib/shapes.js";
import { interleave, millisecondsOf } from "../lib/statistics.js";
import { serveTasks } from "../lib/worker.js";

const REQUESTS_PER_ROUND = 500;

/** Each request adds one member to a large collection, without a socket. */
async function cost({ shape, size, rounds }) {
  const db = createDatabase();
  fill(db, size, SHAPES[shape]);
  let added = size;
  const send = async (path) => {
    for (let request = 0; request < REQUESTS_PER_ROUND; request++) {
      const body = JSON.stringify([SHAPES[shape](added++)]);
      const response = await db.fetch(`http://localhost${path}`, { method: "POST", body });
      assert.ok((await response.json())[0].result);
    }
  };
  const measure = async (path) => ({
    us: ((await millisecondsOf(() => send(path))) * 1000) / REQUESTS_PER_ROUND,
  });
  const paths = { transaction: "/transaction", multiExec: "/multi-exec" };
  await interleave(2, paths, measure);
  const costs = await interleave(rounds, paths, measure);
  await db.close();
  return costs;
}

await serveTasks({ cost });
