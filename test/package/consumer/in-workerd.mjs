import * as stashling from "stashling";
import { exercise } from "./exercise.mjs";
import worker from "./worker.mjs";

// Outside a request, workerd forbids timers, and a deadline asks for one.
stashling.createDatabase().call("SET", "k", "v", "EX", 60);

export default {
  async test(_controller, env) {
    const seen = JSON.parse(await exercise(stashling));
    const statuses = [];
    for (let visit = 0; visit < 3; visit++)
      statuses.push((await worker.fetch(new Request("http://localhost/"), env)).status);
    console.log(`report: ${JSON.stringify({ seen, statuses })}`);
  },
};
