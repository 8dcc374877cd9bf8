// For Node, Bun and Deno, bundled or not. It prints two lines: the portable parts, then files and sockets.
import * as stashling from "stashling";
import { exercise } from "./exercise.mjs";

async function main(dir) {
  console.log(await exercise(stashling));
  const server = await stashling.startServer({ dir });
  await fetch(`${server.url}/set/kept/yes`, { headers: { authorization: `Bearer ${server.token}` } });
  const page = await (await fetch(`${server.url}/_/console`)).text();
  await server.close();
  const db = await stashling.openDatabase({ dir });
  console.log(db.call("GETDEL", "kept"), page.includes("console/main.js"));
  await db.close();
}

main("data");
