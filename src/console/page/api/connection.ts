/** What the page learns about a token before it shows anything. */
import { Client } from "./client.js";
import { asBytes } from "./replies.js";

export interface Connection {
  readonly client: Client;
  readonly isReadOnly: boolean;
  readonly isStrict: boolean;
  /** Undefined if the server has no RESP port, or the user may not ask. */
  readonly respPort: number | undefined;
}

export interface NamedDatabase {
  readonly name: string;
  readonly token: string;
}

export async function connect(token: string): Promise<Connection> {
  if (/[^ -~]/.test(token)) throw new Error("A token holds only printable ASCII characters.");
  const client = new Client(token);
  // A fault that hit WHOAMI would lock out the one user who can clear it. INFO is spared unless it is named.
  const controlsFaults = await client.json("GET", "_/faults").then(Boolean, () => false);
  const [info, whoami] = await client.pipeline([
    ["INFO", "server"],
    ...(controlsFaults ? [] : [["ACL", "WHOAMI"]]),
  ]);
  return {
    client,
    isReadOnly: whoami === "default_ro",
    isStrict: /^strict_mode:1/m.test(asBytes(info)),
    respPort: Number(/^tcp_port:(\d+)/m.exec(asBytes(info))?.[1]) || undefined,
  };
}

/** Only the main token may list them. */
export async function listDatabases(client: Client): Promise<NamedDatabase[]> {
  return (await client.json<{ databases: NamedDatabase[] }>("GET", "_/databases")).databases;
}
