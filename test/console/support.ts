import { createInterface } from "node:readline";
import { Readable } from "node:stream";

let lastUser = 0;
let lastRead = 0;

/** A new ACL user, as a caller over HTTP. */
export function userOf({ db, url }, ...rules) {
  const [name, password] = [`user${++lastUser}`, "a-long-enough-password"];
  db.call("ACL", "SETUSER", name, "on", `>${password}`, ...rules);
  return { name, url, token: db.call("ACL", "RESTTOKEN", name, password) };
}

/** `read` gives the messages since the last call. It knows their end by an ECHO. */
export async function openFeed(server, { url, token } = server) {
  const response = await fetch(`${url}/_/console/feed`, { headers: { authorization: `Bearer ${token}` } });
  const input = Readable.fromWeb(response.body);
  const lines = createInterface({ input })
    .on("error", () => {})
    [Symbol.asyncIterator]();
  async function read() {
    const end = `end ${++lastRead}`;
    server.db.call("ECHO", end);
    const messages = [];
    for (let line = await lines.next(); !line.done; line = await lines.next()) {
      if (!line.value.startsWith("data: ")) continue;
      const message = JSON.parse(line.value.slice(6));
      if (message.command?.args[0] === end) return messages;
      if (message.kind !== "ready" && message.command?.name !== "ECHO") messages.push(message);
    }
    throw new Error("The feed has ended");
  }
  return { read, close: () => input.destroy() };
}
