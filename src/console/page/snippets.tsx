import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { assignment, variablesFor } from "../../base/env-file.js";
import { BASE_URL } from "./api/client.js";
import type { Connection } from "./api/connection.js";
import { Button, Card, CopyButton } from "./ui/parts.js";

const MASK = "••••••••••••";

function shellWord(text: string): string {
  return /^[\w@%+=:,./•-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function snippets({ respPort }: Connection, token: string): [title: string, text: string][] {
  const url = BASE_URL.slice(0, -1);
  const scheme = location.protocol === "https:" ? "rediss" : "redis";
  const password = token === MASK ? token : encodeURIComponent(token);
  const redisUrl = respPort ? `${scheme}://default:${password}@${location.hostname}:${respPort}` : undefined;
  const env = Object.entries(variablesFor({ url, token, redisUrl }));
  const sdk = `import { Redis } from "@upstash/redis";

const redis = new Redis({
  url: ${JSON.stringify(url)},
  token: ${JSON.stringify(token)},
});
console.log(await redis.get("greeting"));`;
  const all: [string, string][] = [
    [".env", env.map(([name, value]) => assignment(name, value)).join("\n")],
    ["@upstash/redis", sdk],
    ["curl", `curl -H ${shellWord(`Authorization: Bearer ${token}`)} ${shellWord(`${url}/get/greeting`)}`],
  ];
  return redisUrl ? [...all, ["redis-cli", `redis-cli -u ${shellWord(redisUrl)}`]] : all;
}

export function Snippets({ connection }: { connection: Connection }): VNode {
  const [isRevealed, setRevealed] = useState(false);
  const real = snippets(connection, connection.client.token);
  const shown = isRevealed ? real : snippets(connection, MASK);
  return (
    <div class="scroll">
      <div class="column stack">
        <div class="row">
          <div class="grow">
            <h2>Connect to this database</h2>
            <p class="muted">Copying includes the token, even while it is hidden.</p>
          </div>
          <Button onClick={() => setRevealed(!isRevealed)}>{isRevealed ? "Hide token" : "Show token"}</Button>
        </div>
        {shown.map(([title, text], at) => (
          <Card key={title} title={title} aside={<CopyButton text={real[at][1]} />}>
            <pre class="value">{text}</pre>
          </Card>
        ))}
      </div>
    </div>
  );
}
