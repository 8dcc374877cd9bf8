// Prints, for each type and size, what the built package estimates as a share of what its data really takes.
import { createDatabase } from "../../dist/index.js";

let serial = 0;
const word = () => ["member", serial++].join(":");
const MEMBERS = {
  HSET: () => [word(), word()],
  SADD: () => [word()],
  ZADD: () => [serial / 7, word()],
  RPUSH: () => [word()],
};

function usedBytes() {
  // The second collection counts what the first has freed outside the heap.
  gc();
  gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const db = createDatabase();
const estimate = () => Number(db.call("INFO", "memory").match(/used_memory:(\d+)/)[1]);
const shares = {};
for (const [command, member] of Object.entries(MEMBERS)) {
  for (const [keys, size] of [
    [12_000, 5],
    [400, 100],
  ]) {
    const [estimated, used] = [estimate(), usedBytes()];
    for (let key = 0; key < keys; key++)
      db.call(command, word(), ...Array.from({ length: size }, member).flat());
    shares[`${command} of ${size}`] = (estimate() - estimated) / (usedBytes() - used);
  }
}
console.log(JSON.stringify(shares));
