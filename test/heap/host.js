/** A program that embeds a server, for a test to run on a small heap. It makes the library's calls on request. */
import { startServer } from "../../dist/index.js";

const server = await startServer(JSON.parse(process.argv[2]));
const { db } = server;
const kept = [];

const ACTIONS = {
  call: (...args) => db.call(...args),
  callBuffer: (...args) => db.callBuffer(...args),
  snapshot: () => kept.push(db.snapshot()),
  restore: () => db.restore(kept.at(-1)),
  /** Takes megabytes of the heap, as the program's own data would. */
  hold: (megabytes) => kept.push(Array.from({ length: megabytes * 16 }, () => new Array(8192).fill(0))),
  release: () => kept.splice(0),
};

process.on("disconnect", () => process.exit());
process.on("message", ([action, ...args]) => {
  try {
    ACTIONS[action](...args);
    process.send({});
  } catch (error) {
    process.send({ error: error.message });
  }
});
process.send({ url: server.url, token: server.token, redisUrl: server.redisUrl });
