import { Realms } from "../../src/access/realms.js";
import type { Engine } from "../../src/engine/engine.js";
import type { Reply } from "../../src/engine/reply.js";
import { execute } from "../../src/engine/run/dispatch.js";
import { Session } from "../../src/engine/session.js";
import { toValues } from "../support/replies.js";
import { Inbox, type Protocol } from "../support/resp-client.js";
import { inMemory, openCheckedEngine, timeOut } from "./checked-engine.js";
import type { Connection, Target } from "./target.js";

const TOKENS = { token: "full-token", readonlyToken: "readonly-token" };

/** The engine with no transport in between. */
export function engineTarget(protocol: Protocol): Target {
  return {
    name: `the engine with RESP${protocol} types`,
    protocol,
    async open() {
      const checked = await openCheckedEngine(inMemory);
      return { ...checked, connect: () => connect(checked.engine, protocol) };
    },
  };
}

function connect(engine: Engine, protocol: Protocol): Connection {
  const session = new Session(engine, "resp");
  const inbox = new Inbox();
  const deliver = (reply: Reply) => {
    for (const value of toValues(reply, session.protocol)) inbox.put(value);
  };
  session.protocol = protocol;
  session.connect({
    push: deliver,
    resume: deliver,
    close: () => inbox.fail(new Error("The connection closed")),
    logIn(username, password) {
      const grant = new Realms({ name: "main", engine, tokens: TOKENS }).byPassword(
        username,
        password,
        engine,
      );
      if (grant) session.user = grant.user;
      return grant && session;
    },
  });
  return {
    send(args) {
      const proceed = () => deliver(execute(session, args));
      engine.gate.enter({ session, commands: [args], proceed, abandon() {} });
    },
    read() {
      timeOut(engine, session.id);
      return inbox.take(0);
    },
    close: () => session.disconnect(),
  };
}
