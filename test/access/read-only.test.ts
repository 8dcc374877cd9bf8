import { once } from "node:events";
import { connect } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { Realms } from "../../src/access/realms.js";
import { asBytes } from "../../src/base/bytes.js";
import { COMMANDS } from "../../src/commands/index.js";
import type { Args, Command } from "../../src/engine/command.js";
import { execute } from "../../src/engine/run/dispatch.js";
import { Session } from "../../src/engine/session.js";
import { fetchFrom } from "../../src/http/backends/fetch.js";
import { routerInProcess } from "../../src/http/backends/in-process.js";
import { databaseServices } from "../../src/library/services.js";
import { listenResp } from "../../src/resp/listener.js";
import { keysOf } from "../../src/values/tables/dict.js";
import { createTestEngine, digest } from "../support/engine.js";
import { encodeCommand } from "../support/resp-client.js";
import { WORKING_COMMANDS } from "./support.js";

const TOKENS = { token: "full", readonlyToken: "reader" };
const RELAY = "return redis.call(unpack(ARGV))";
const LIBRARY = `#!lua name=relay\nredis.register_function("relay", function(_, ARGV) ${RELAY} end)`;

/** A use of a command that is known to work, or else one with the right number of arguments. */
function trialOf(command: Command) {
  const working = WORKING_COMMANDS.find(
    (trial) => trial.command === command && !command.spec.blocksWhen?.(trial.args),
  );
  if (working !== undefined) return working;
  const words = command.name.split("|");
  return { args: Array.from({ length: Math.abs(command.arity) }, (_, at) => words[at] ?? "1"), before: [] };
}

function inScripts(args: readonly string[]) {
  return [
    ["EVAL", RELAY, "0", ...args],
    ["EVAL_RO", RELAY, "0", ...args],
    ["FCALL", "relay", "0", ...args],
    ["FCALL_RO", "relay", "0", ...args],
  ];
}

async function startTrials() {
  const realm = { name: "main", engine: createTestEngine().engine, tokens: TOKENS };
  const listener = await listenResp({ realms: new Realms(realm), host: "127.0.0.1", port: 0 });
  onTestFinished(() => listener.close());

  async function overResp(token: string, args: Args) {
    const commands = [["AUTH", token], ...inScripts(args), ["MULTI"], args, ["EXEC"], args, ["QUIT"]];
    const socket = connect(listener.port, "127.0.0.1").setEncoding("latin1");
    let output = "";
    socket.on("data", (chunk) => {
      output += chunk;
    });
    socket.end(commands.map(encodeCommand).join(""), "latin1");
    await once(socket, "close");
    return output;
  }

  async function overRest(token: string, args: Args) {
    const bodies = { pipeline: [args, ...inScripts(args)], "multi-exec": [args], transaction: [args] };
    let output = "";
    for (const [path, body] of Object.entries(bodies)) {
      const request = new Request(`http://stashling/${path}?_token=${token}`, {
        method: "POST",
        body: JSON.stringify(body),
      });
      output += await (await fetchFrom(routerInProcess(realm, databaseServices), request)).text();
    }
    return output;
  }

  /** A new database in the state that `before` leaves. The function returned describes all that it holds. */
  function prepare(before: readonly (readonly string[])[]) {
    realm.engine.close();
    const { engine, journal } = createTestEngine();
    realm.engine = engine;
    for (const args of [...before, ["FUNCTION", "LOAD", LIBRARY]]) {
      if (args.length > 0) execute(new Session(engine, "embedded"), args.map(asBytes));
    }
    engine.gate.endPause();
    // Keys that are due go at anyone's touch, which is no change by that client.
    for (const keyspace of engine.keyspaces) {
      engine.atomically(() => keysOf(keyspace.table).map((key) => keyspace.peek(key)));
    }
    return () => [
      digest(engine),
      journal.effects,
      [...engine.userDefinitions],
      { ...engine.settings },
      engine.notifier.flags,
      engine.gate.isOpen,
    ];
  }
  return { overResp, overRest, prepare };
}

test("the read-only token changes nothing, with any command by any route", async () => {
  const { overResp, overRest, prepare } = await startTrials();
  for (const command of COMMANDS.commands.filter(({ isInternal }) => !isInternal)) {
    const { args, before } = trialOf(command);
    const describeAll = prepare(before.map((line) => line.args));
    const state = describeAll();
    const outputs = [await overResp(TOKENS.readonlyToken, args), await overRest(TOKENS.readonlyToken, args)];
    expect(describeAll(), args.join(" ")).toEqual(state);
    if (command.writes || command.has("admin") || command.has("may_replicate")) {
      expect(outputs[0], args.join(" ")).toContain(`no permissions to run the '${command.name}' command`);
    }
  }
}, 60_000);

test("those routes do carry the read-only token's reads, and the full token's writes", async () => {
  const { overResp, overRest, prepare } = await startTrials();
  for (const [route, reads, writes] of [
    [overResp, 4, 4],
    [overRest, 5, 5],
  ] as const) {
    const describeAll = prepare([["SET", "k", "the value"]]);
    expect((await route(TOKENS.readonlyToken, ["GET", "k"].map(asBytes))).match(/the value/g)).toHaveLength(
      reads,
    );
    await route(TOKENS.token, ["INCR", "n"].map(asBytes));
    expect(describeAll()[0]).toContainEqual(expect.stringContaining(`string "${writes}"`));
  }
});
