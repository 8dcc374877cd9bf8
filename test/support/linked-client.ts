import type { Engine } from "../../src/engine/engine.js";
import { ReplyError } from "../../src/engine/reply.js";
import { execute } from "../../src/engine/run/dispatch.js";
import { Session } from "../../src/engine/session.js";
import { toPlain, toValues } from "./replies.js";

/** A linked session that sends one command. `received` collects what the engine gives it afterwards. */
export function connectAndSend(engine: Engine, command: string) {
  const session = new Session(engine, "resp");
  const received = [];
  const collect = (reply) =>
    received.push(reply instanceof ReplyError ? reply.text : toPlain(toValues(reply, 2)[0]));
  session.connect({ push: collect, resume: collect, close() {} });
  execute(session, command.split(" "));
  return { session, received };
}
