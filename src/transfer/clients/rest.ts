import { isBinary } from "../../base/byte-text.js";
import { asBytes, toBuffer } from "../../base/bytes.js";
import { setTimeout } from "../../base/timers.js";
import type { Args } from "../../engine/command.js";
import { MAX_STRING_BYTES } from "../../engine/limits/settings.js";
import { ReplyError } from "../../engine/reply.js";
import { errorCode } from "../../storage/system-errors.js";
import type { RestAddress } from "../address.js";
import { type Answer, type Client, printable, TIMEOUT_MS, unlessHalted } from "./client.js";
import { Pipeline } from "./pipeline.js";
import { CHECK_THE_SCHEME, connectionFailure } from "./resp.js";
import { parseResponse, toAnswer, toRawRequest } from "./rest-forms.js";

/** A command with binary words is a request of its own, so several keys' go at once. */
const LANES = 8;

const RETRY_PAUSES_MS = [100, 500, 2000];

const NO_SERVER = /^(?:ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(?:HOST|NET)UNREACH)$/;

const CANNOT_CARRY = new ReplyError(
  "REST cannot carry this much binary data in one command; use a redis:// URL",
);

interface Response {
  readonly status: number;
  readonly json: unknown;
}

export class RestClient implements Client {
  readonly label: string;
  readonly mayEvict = true;
  readonly isAwkward = isBinary;
  /** A response is read as one string, in base64. */
  readonly maxAnswerBytes = (MAX_STRING_BYTES * 3) / 4;
  private readonly pipeline = new Pipeline<string>(
    (rows) => this.exchange(rows),
    (row) => row.length,
  );
  private readonly lanes: Promise<unknown>[] = Array.from({ length: LANES }, () => Promise.resolve());
  private turn = 0;
  /** Until then a broken connection points to a wrong URL, and trying again would only delay saying so. */
  private hasAnswered = false;

  /** Only a client that `onlyReads` repeats a request: a write whose answer was lost may have run. */
  constructor(
    private readonly address: RestAddress,
    private readonly onlyReads: boolean,
  ) {
    this.label = address.label;
  }

  send(commands: readonly Args[]): Promise<Answer[]> {
    return this.route(commands).then((answers) => unlessHalted(this.label, answers));
  }

  async close(): Promise<void> {}

  private route(commands: readonly Args[]): Promise<Answer[]> {
    if (!commands.some((args) => args.some(isBinary))) return this.sendText(commands);
    const lane = this.turn++ % LANES;
    const answers = this.lanes[lane].then(() => this.sendMixed(commands));
    this.lanes[lane] = answers;
    return answers;
  }

  /** JSON leaves bytes above 127 as they are, so the rows are UTF-8 already. */
  private sendText(commands: readonly Args[]): Promise<Answer[]> {
    return this.pipeline.send(commands.map((args) => JSON.stringify(args)));
  }

  private async sendMixed(commands: readonly Args[]): Promise<Answer[]> {
    const answers: Answer[] = [];
    let text: Args[] = [];
    const flushText = async (): Promise<void> => {
      if (text.length > 0) for (const answer of await this.sendText(text)) answers.push(answer);
      text = [];
    };
    for (const args of commands) {
      if (args.some(isBinary)) {
        await flushText();
        answers.push(await this.sendRaw(args));
      } else text.push(args);
    }
    await flushText();
    return answers;
  }

  private async sendRaw(args: Args): Promise<Answer> {
    const request = toRawRequest(args);
    if (request === undefined) return CANNOT_CARRY;
    const response = await this.post(request.path, request.body);
    const answer = toAnswer(response.json);
    if (answer === undefined || response.status === 401) throw this.unexpected(response);
    return answer;
  }

  private async exchange(rows: string[]): Promise<Answer[]> {
    const response = await this.post("/pipeline", `[${rows.join(",")}]`);
    const answers = Array.isArray(response.json) ? response.json.map(toAnswer) : [];
    if (answers.length === rows.length && !answers.includes(undefined)) return answers as Answer[];
    if (response.status === 413) return rows.map(() => new ReplyError("ERR max request size exceeded"));
    throw this.unexpected(response);
  }

  private async post(path: string, body: string): Promise<Response> {
    for (const pause of this.onlyReads ? RETRY_PAUSES_MS : []) {
      const response = await this.postOnce(path, body).catch((error: unknown) =>
        this.hasAnswered ? undefined : Promise.reject(error),
      );
      if (response !== undefined && response.status < 500 && response.status !== 429) return response;
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
    return this.postOnce(path, body);
  }

  private async postOnce(path: string, body: string): Promise<Response> {
    try {
      const response = await fetch(this.address.base + path, {
        method: "POST",
        headers: { authorization: `Bearer ${this.address.token}`, "upstash-encoding": "base64" },
        body: new Uint8Array(toBuffer(asBytes(body))),
        // Following one would send the data to a host that the user did not name.
        redirect: "manual",
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      this.hasAnswered = true;
      return { status: response.status, json: parseResponse(await response.text()) };
    } catch (error) {
      const cause = (error as Error).cause ?? error;
      const isSuspect = !this.hasAnswered && !NO_SERVER.test(errorCode(cause));
      throw connectionFailure(this.label, cause, isSuspect ? CHECK_THE_SCHEME : "");
    }
  }

  private unexpected({ status, json }: Response): Error {
    if (status === 401) return new Error(`${this.label} refused the token.`);
    const answer = toAnswer(json);
    const detail =
      answer instanceof ReplyError
        ? `: ${printable(answer).replaceAll(this.address.token, "***")}`
        : ", and not as Upstash's REST API does.";
    return new Error(`${this.label} answered with status ${status}${detail}`);
  }
}
