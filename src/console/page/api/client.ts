/** The REST API, as one token sees it. */
import { type Bytes, fromArray, toArray, toText } from "./bytes.js";
import { parseReplies, type Reply, ReplyError } from "./replies.js";
import { toUrlForm } from "./url-form.js";

export type Command = (Bytes | number)[];

/** The server answered, and said no. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export const BASE_URL = new URL("..", location.href).href;

/** MONITOR shows this tab's commands as from `console:` and this, and the tab's own feed leaves them out. */
export const TAB_ID = `${crypto.getRandomValues(new Uint32Array(1))[0]}`;

export class Client {
  constructor(readonly token: string) {}

  async call(...command: Command): Promise<Reply> {
    return (await this.all([command]))[0];
  }

  /** Throws the first error among the replies. */
  async all(commands: Command[]): Promise<Reply[]> {
    const replies = await this.pipeline(commands);
    const error = replies.find((reply) => reply instanceof ReplyError);
    if (error !== undefined) throw error;
    return replies;
  }

  /** One request, unless an argument is binary. */
  async pipeline(commands: Command[]): Promise<Reply[]> {
    if (commands.length === 0) return [];
    const texts = commands.map((command) => command.map((argument) => toText(`${argument}`)));
    if (!texts.flat().includes(undefined)) return this.replies("pipeline", JSON.stringify(texts));
    const replies: Reply[] = [];
    for (const command of commands) {
      const { target, body } = toUrlForm(command.map(String));
      replies.push((await this.replies(target, toArray(body)))[0]);
    }
    return replies;
  }

  async get(target: string, signal?: AbortSignal): Promise<Response> {
    return accepted(await this.request(target, { signal }));
  }

  async json<T>(method: string, target: string, body?: object): Promise<T> {
    return (await accepted(await this.request(target, { method, body: JSON.stringify(body) }))).json();
  }

  /** Reads an event stream until it ends. `EventSource` would put the token in the URL, and lose bytes. */
  async listen(target: string, signal: AbortSignal, onEvent: (data: Bytes) => void): Promise<void> {
    const reader = (await this.get(target, signal)).body?.getReader();
    let unfinished = "";
    for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
      const events = (unfinished + fromArray(chunk.value)).split("\n\n");
      unfinished = events.pop() ?? "";
      for (const event of events) {
        const lines = event.split(/[\r\n]/).filter((line) => line.startsWith("data:"));
        if (lines.length > 0) onEvent(lines.map((line) => line.replace(/^data: ?/, "")).join("\n"));
      }
    }
  }

  private async replies(target: string, body: BodyInit): Promise<Reply[]> {
    const response = await this.request(target, { method: "POST", body });
    // A command that fails is still answered in RESP2; only a request that is refused gets JSON.
    if (response.headers.get("Content-Type")?.includes("json") || response.status > 400)
      await accepted(response, false);
    return parseReplies(fromArray(new Uint8Array(await response.arrayBuffer())));
  }

  private request(target: string, init: RequestInit): Promise<Response> {
    const headers = {
      Authorization: `Bearer ${this.token}`,
      "Upstash-Response-Format": "resp2",
      "Stashling-Console": TAB_ID,
    };
    return fetch(BASE_URL + target, { ...init, headers, cache: "no-store" }).catch((cause) => {
      throw new Error("The server cannot be reached.", { cause });
    });
  }
}

async function accepted(response: Response, isAccepted = response.ok): Promise<Response> {
  if (isAccepted) return response;
  const body: { error?: string } = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.error ?? `The server answered with status ${response.status}.`);
}
