/** A real process with a small heap, and every way to send it a command. Replies are read and dropped. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { toPlain } from "../support/replies.js";
import { RespClient } from "../support/resp-client.js";

export const IS_FULL_RUN = import.meta.env.MODE === "soak";
export const REFUSAL = /OOM |not enough memory/;

const END = "\r\n$16\r\nend of the reply\r\n";

export async function startHost(heapMegabytes: number, options = {}) {
  const child = fork(join(import.meta.dirname, "host.js"), [JSON.stringify(options)], {
    execArgv: [`--max-old-space-size=${heapMegabytes}`, ...(IS_FULL_RUN ? [] : ["--max-semi-space-size=1"])],
    execPath: process.env.HOST_NODE,
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  let stderr = "";
  child.stderr.setEncoding("utf8").on("data", (text) => {
    stderr += text;
  });
  const ended = once(child, "close");
  const stop = () => child.kill("SIGKILL") && ended;
  onTestFinished(async () => void (await stop()));
  const died = ended.then(([code, signal]) => {
    throw new Error(`The process ended with ${signal ?? code}: ${stderr.slice(0, 2500)}`);
  });
  died.catch(() => {});
  /** A lost connection is reported by its cause. */
  const alive = (work) => Promise.race([work.catch((error) => causeOf(error, child, died)), died]);
  const nextMessage = async () => (await alive(once(child, "message")))[0];

  const { url, token, redisUrl } = await nextMessage();
  const port = Number(new URL(redisUrl).port);
  const client = await RespClient.connect({ port }, 2);
  const call = (...args) => alive(client.call(...args).then(toPlain));
  return {
    port,
    call,
    stop,
    warnings: () => stderr,
    figure: async (name) => Number(new RegExp(`^${name}:(\\d+)`, "m").exec(await call("INFO", "all"))[1]),
    /** These three give the error, if there is one. */
    resp: (...commands) => alive(overResp(port, commands)),
    rest: (path, body) => alive(overRest(`${url}${path}`, token, body)),
    async embedded(...request) {
      child.send(request);
      return (await nextMessage()).error;
    },
  };
}

function causeOf(error, child, died) {
  if (REFUSAL.test(error.message)) throw error;
  child.kill("SIGKILL");
  return died.catch(({ message }) => Promise.reject(new Error(`${error.message}. ${message}`)));
}

async function overResp(port, commands) {
  const socket = connect({ port, host: "127.0.0.1" }).setEncoding("latin1");
  const encode = (args) => `*${args.length}\r\n${args.map((arg) => `$${arg.length}\r\n${arg}\r\n`).join("")}`;
  socket.write([...commands, ["RESET"], ["ECHO", "end of the reply"]].map(encode).join(""), "latin1");
  let [tail, error] = ["\n", undefined];
  try {
    for await (const chunk of socket) {
      // A whole word is required, because the bytes of a DUMP can begin a line with a dash.
      error ??= /\n-([A-Z][A-Za-z]{2,} .*)/.exec(tail + chunk)?.[1];
      tail = (tail + chunk).slice(-200);
      if (tail.endsWith(END)) return error;
    }
  } catch {
    // A request that is refused before its end has its connection closed.
  }
  if (error === undefined) throw new Error("The connection closed");
  return error;
}

async function overRest(url, token, body) {
  const headers = { Authorization: `Bearer ${token}` };
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(body) });
  return /"error":"(.*?)"/.exec(await response.text())?.[1];
}

/** Runs a line of Lua for `i` = 1, 2, 3 and so on, until the heap guard refuses it. Returns the last `i`. */
export async function fillUp(host, line: string, limit = 10_000_000) {
  const script = `local call = redis.call for i = ARGV[1] + 1, ARGV[1] + 1000 do ${line} end`;
  for (let done = 0; done < limit; done += 1000) {
    try {
      await host.call("EVAL", script, 0, done);
    } catch (error) {
      if (!REFUSAL.test(error.message)) throw error;
      return done;
    }
  }
  return limit;
}

/** Fills the heap, then frees just enough that a write is admitted, so that it meets its own command's checks. */
export async function fillAlmost(host, line: string, heapMegabytes: number) {
  const ballast = Array.from({ length: 16 }, (_, n) => `ballast:${n}`);
  await host.call(
    "EVAL",
    `for _, key in ipairs(KEYS) do redis.call('SET', key, key .. ARGV[1]) end`,
    16,
    ...ballast,
    "x".repeat(heapMegabytes * 7000),
  );
  const count = await fillUp(host, line);
  for (const key of ballast) {
    await host.call("DEL", key);
    if ((await host.resp(["SET", key, ""])) === undefined) break;
  }
  return count;
}
