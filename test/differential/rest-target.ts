import { isUtf8 } from "node:buffer";
import { once } from "node:events";
import { Agent, request } from "node:http";
import { text } from "node:stream/consumers";
import { asBytes } from "../../src/base/bytes.js";
import { COMMANDS } from "../../src/commands/index.js";
import { listenHttp } from "../../src/http/listener.js";
import { Inbox, NIL, type Scalar, type Value } from "../support/resp-client.js";
import { inMemory, loopbackFor, openCheckedEngine, TOKEN } from "./checked-engine.js";
import { mapScalars } from "./compare.js";
import type { Step } from "./step.js";
import type { Connection, Target } from "./target.js";

const HEADERS = { authorization: `Bearer ${TOKEN}`, "upstash-encoding": "base64" };
const BASE64 = /^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;

/** One request for each command, answered in base64 JSON so that any bytes survive. */
export const restTarget: Target = {
  name: "REST",
  protocol: 2,
  accepts: (steps) => steps.every(runsOverRest),
  project: (expected) => mapScalars(expected, asJsonHoldsIt),
  async open() {
    const checked = await openCheckedEngine(inMemory);
    const listener = await listenHttp(loopbackFor(checked.engine));
    return {
      ...checked,
      connect: () => connect(listener.port),
      close: () => listener.close().finally(checked.close),
    };
  },
};

/** An unknown command is left out too, since REST answers it in Upstash's words. */
function runsOverRest({ args, markers }: Step) {
  if ("resp" in markers || "read" in markers || "nowait" in markers) return false;
  const bytes = args.map(asBytes);
  return COMMANDS.find(bytes)?.isRefusedOverRest(bytes) === false;
}

function asJsonHoldsIt(scalar: Scalar): Value {
  if (scalar.type === "status") return { type: "bulk", text: scalar.text };
  if (scalar.type === "error") return toError(scalar.text);
  return scalar.type === "nilarray" ? NIL : scalar;
}

/** Errors travel as text, which keeps only their ASCII for certain. */
function toError(message: string): Value {
  return { type: "error", text: message.replace(/[\u0080-\uffff]+/g, "?") };
}

function connect(port: number): Connection {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  const inbox = new Inbox();
  return {
    send: (args) =>
      post(agent, port, args).then(
        (value) => inbox.put(value),
        (error) => inbox.fail(error),
      ),
    read: () => inbox.take(),
    close: () => agent.destroy(),
  };
}

/** Text goes in a JSON body. Other bytes have no JSON form, so they go in the path. */
async function post(agent: Agent, port: number, args: readonly string[]) {
  const buffers = args.map((arg) => Buffer.from(arg, "latin1"));
  const isText = buffers.every((buffer) => isUtf8(buffer));
  const segments = buffers.map((buffer) => `${buffer.toString("hex").replace(/../g, "%$&")}/`);
  const path = isText ? "/" : `/${segments.join("")}`;
  const outgoing = request({ agent, host: "127.0.0.1", port, path, method: "POST", headers: HEADERS });
  outgoing.end(isText ? JSON.stringify(buffers.map(String)) : "");
  const [response] = await once(outgoing, "response");
  const { result, error } = parseKeepingDigits(await text(response));
  if (response.statusCode !== (error === undefined ? 200 : 400))
    throw new Error(`Status ${response.statusCode}`);
  if (error !== undefined) return toError(error);
  return result === "OK" ? ({ type: "bulk", text: result } as const) : toValue(result);
}

/** Integers become `{ digits }`, because a double would round them. */
function parseKeepingDigits(json: string) {
  return JSON.parse(
    json.replace(/"(?:[^"\\]|\\.)*"|-?\d+/g, (token) => (token[0] === '"' ? token : `{"digits":"${token}"}`)),
  );
}

/** An error inside an array is the one string that is not base64. */
function toValue(json): Value {
  if (json === null) return NIL;
  if (Array.isArray(json)) return { type: "array", items: json.map(toValue) };
  if (typeof json !== "string") return { type: "integer", text: json.digits };
  return BASE64.test(json) ? { type: "bulk", text: atob(json) } : toError(json);
}
