import type { Socket } from "node:net";
import { clearTimeout, setTimeout } from "../../base/timers.js";
import type { Args } from "../../engine/command.js";
import { ReplyError } from "../../engine/reply.js";
import { errorCode, errorText } from "../../storage/system-errors.js";
import type { RespAddress } from "../address.js";
import {
  type Answer,
  ask,
  bytesIn,
  type Client,
  isForbidden,
  printable,
  TIMEOUT_MS,
  unlessHalted,
} from "./client.js";
import { Pipeline } from "./pipeline.js";
import { AnswerParser, encode } from "./wire.js";

export async function connectResp(address: RespAddress): Promise<Client> {
  const client = new RespClient(address.label, openSocket(address), address.isSecure);
  try {
    await logIn(client, address);
    return client;
  } catch (error) {
    await client.close();
    throw error;
  }
}

function openSocket({ host, port, isSecure }: RespAddress): Socket {
  const net = require("node:net") as typeof import("node:net");
  if (!isSecure) return net.connect({ host, port });
  const tls = require("node:tls") as typeof import("node:tls");
  return tls.connect({ host, port, servername: net.isIP(host) ? undefined : host });
}

async function logIn(client: Client, { logins }: RespAddress): Promise<void> {
  const answer = await (logins.length === 0 ? ask(client, "PING") : ask(client, "AUTH", ...logins[0]));
  if (!(answer instanceof ReplyError) || isForbidden(answer)) return;
  for (const other of logins.slice(1))
    if (!((await ask(client, "AUTH", ...other)) instanceof ReplyError)) return;
  const remedy = answer.text.startsWith("NOAUTH")
    ? " Put the password in the URL: redis://:PASSWORD@host"
    : "";
  throw new Error(`${client.label} refused the login: ${printable(answer)}${remedy}`);
}

export const CHECK_THE_SCHEME =
  " Check the scheme and the port: redis:// for RESP, http:// for REST, and rediss:// or https:// with TLS.";

/** A port without TLS may take the greeting for the start of a request, and wait for the rest. */
const TLS_HANDSHAKE_MS = 5000;

/**
 * uWebSockets.js takes RESP for an unfinished request head, and stays silent until that passes 4 KB. A server
 * that is slow to answer the first command is therefore sent a long blank line, which RESP ignores.
 */
const BLANK_LINE = `${" ".repeat(8192)}\r\n`;
const BLANK_LINE_AFTER_MS = 500;

/** Why a connection failed, with the remedy where there is a usual one. */
export function connectionFailure(label: string, error: unknown, otherRemedy = ""): Error {
  const remedy = /SELF_SIGNED|UNABLE_TO_VERIFY/.test(errorCode(error))
    ? " To trust its certificate, name the PEM file in NODE_EXTRA_CA_CERTS."
    : otherRemedy;
  // OpenSSL's own text is a line of codes and source paths.
  const reason = /wrong version number|packet length too long/.test(errorText(error))
    ? "it does not speak TLS"
    : errorText(error).trim() || errorCode(error);
  return new Error(`The connection to ${label} failed: ${reason}.${remedy}`);
}

class RespClient implements Client {
  readonly mayEvict = true;
  private readonly pipeline = new Pipeline<Args>((commands) => this.exchange(commands), bytesIn);
  private readonly answers: Answer[] = [];
  /** A server that takes the connection and never answers probably speaks another protocol. */
  private awaitsFirstAnswer = false;
  private hasSentBlankLine = false;
  private openingTimer: NodeJS.Timeout | undefined = undefined;
  private failure: Error | undefined = undefined;
  private wake: (() => void) | undefined = undefined;

  constructor(
    readonly label: string,
    private readonly socket: Socket,
    isSecure: boolean,
  ) {
    const parser = new AnswerParser();
    socket.setNoDelay(true);
    socket.on("connect", () => {
      this.awaitsFirstAnswer = true;
      if (isSecure) this.ifSilent(TLS_HANDSHAKE_MS, () => this.fail(new Error("it does not answer in TLS")));
    });
    socket.on(isSecure ? "secureConnect" : "connect", () =>
      this.ifSilent(BLANK_LINE_AFTER_MS, () => {
        this.hasSentBlankLine = true;
        socket.write(BLANK_LINE);
      }),
    );
    socket.on("data", (chunk: Buffer) => {
      clearTimeout(this.openingTimer);
      try {
        parser.feed(chunk, this.answers);
        this.wake?.();
      } catch (error) {
        this.fail(error);
      }
    });
    socket.on("error", (error) => (errorCode(error) === "ECONNRESET" ? this.onClosed() : this.fail(error)));
    socket.on("timeout", () => this.fail(new Error(`no answer in ${TIMEOUT_MS / 1000} seconds`)));
    socket.on("close", () => this.onClosed());
  }

  send(commands: readonly Args[]): Promise<Answer[]> {
    return this.pipeline.send(commands).then((answers) => unlessHalted(this.label, answers));
  }

  async close(): Promise<void> {
    this.socket.destroy();
  }

  private async exchange(commands: Args[]): Promise<Answer[]> {
    this.socket.setTimeout(TIMEOUT_MS).write(encode(commands));
    while (this.answers.length < commands.length) {
      if (this.failure !== undefined) throw this.failure;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    this.awaitsFirstAnswer = false;
    this.socket.setTimeout(0);
    return this.answers.splice(0, commands.length);
  }

  private ifSilent(milliseconds: number, action: () => void): void {
    clearTimeout(this.openingTimer);
    this.openingTimer = setTimeout(action, milliseconds);
  }

  private onClosed(): void {
    const isLikeHttp = this.awaitsFirstAnswer && this.hasSentBlankLine;
    this.fail(new Error(isLikeHttp ? "it gave no answer, like an HTTP port" : "the server closed it"));
  }

  private fail(error: unknown): void {
    clearTimeout(this.openingTimer);
    this.failure ??= connectionFailure(this.label, error, this.awaitsFirstAnswer ? CHECK_THE_SCHEME : "");
    this.socket.destroy();
    this.wake?.();
  }
}
