import { ReplyError } from "../../engine/reply.js";
import { ask, type Client } from "./client.js";

/** Keeps track of a connection's keyspace, so that SELECT is sent only to change it. REST has no SELECT. */
export class Selection {
  private index = 0;

  constructor(private readonly client: Client) {}

  /** Returns the refusal, if there is one. */
  async select(index: number): Promise<ReplyError | undefined> {
    const answer = index === this.index ? null : await ask(this.client, "SELECT", index);
    if (answer instanceof ReplyError) return answer;
    this.index = index;
    return undefined;
  }
}
