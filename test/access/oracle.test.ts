/** The command table's categories and keys, and the meaning of rules, as real Redis has them. */
import { describe, expect, test } from "vitest";
import { categoriesOf } from "../../src/access/categories.js";
import { Random } from "../../src/base/random.js";
import { COMMANDS } from "../../src/commands/index.js";
import { createTestEngine, expectReplayToMatch } from "../support/engine.js";
import { hasOracle } from "../support/oracle.js";
import { useOracleClient } from "../support/oracle-client.js";
import { toPlain } from "../support/replies.js";
import { WORKING_COMMANDS } from "./support.js";

const RULES = [
  ..."+@all -@all +@read -@write +@write +@string -@fast +@pubsub -@dangerous +@stream".split(" "),
  ..."+get -get +set -set +client -client +client|id -client|id +select|0 -select +mset".split(" "),
  ..."~a ~b* %R~a %W~a %R~* %W~b? allkeys resetkeys &x &y* allchannels resetchannels".split(" "),
  ..."reset clearselectors".split(" "),
  ...["(+@all ~c)", "(+mset +get %W~b* %R~a)", "(+@pubsub &z)"],
];

const PROBES = [
  ...["GET a", "GET bb", "SET a 1", "SET bb 1 GET", "MSET a 1 bb 2", "MSET c 1 a 1", "STRLEN bb", "INCR a"],
  ...["COPY a bb", "XADD bb * f v", "CLIENT ID", "CLIENT LIST", "SELECT 0", "SELECT 1", "KEYS *", "AUTH x"],
  ...["PUBLISH x m", "SUBSCRIBE x yy z", "PSUBSCRIBE y*", "PSUBSCRIBE yy*", "SPUBLISH z m"],
].map((line) => line.split(" "));

/** Here a key needs the permission for what may be done to it, where Redis asks for less or for more. */
const OWN_KEY_ACCESS = /^(?:BITFIELD (?!.*(?:SET|INCRBY))|PFDEBUG|PFMERGE \S+$|GEORADIUS.* STORE.* STORE)/is;

describe.runIf(hasOracle("Comparing ACL rules"))("against real Redis", () => {
  const redis = useOracleClient();

  const theirs = async (...args: string[]) => {
    const reply = await redis.call(...args);
    return reply.type === "error" ? reply.text : toPlain(reply);
  };
  const answering = (call) => {
    return (...args: string[]) => {
      try {
        return call(...args);
      } catch (error) {
        return error.message;
      }
    };
  };

  test("each command is in the same categories", async () => {
    const differences: string[] = [];
    for (const command of COMMANDS.commands) {
      const [info] = await theirs("COMMAND", "INFO", command.name);
      const ours = categoriesOf(command).map((category) => `@${category}`);
      if (info !== null && `${info[6]}` !== `${ours}`)
        differences.push(`${command.name}: ${ours}, not ${info[6]}`);
    }
    expect(differences).toEqual([]);
  });

  test("each command needs the same access to the same keys", async () => {
    const ours = answering(createTestEngine().call);
    const users = { none: [], reader: ["%R~*"], writer: ["%W~*"], first: ["~[a-l]*"], second: ["~[m-z]*"] };
    for (const [name, rules] of Object.entries(users)) {
      for (const run of [ours, theirs]) await run("ACL", "SETUSER", name, "+@all", "&*", ...rules);
    }
    const differences = new Map<string, string>();
    for (const { command, args } of WORKING_COMMANDS.filter(({ isOurOwn }) => !isOurOwn)) {
      // To Redis, `*` does not match the empty key.
      if (OWN_KEY_ACCESS.test(args.join(" ")) || command.keysIn(args).includes("")) continue;
      const tries = Object.keys(users).map((name) => ["ACL", "DRYRUN", name, ...args]);
      const expected = await Promise.all(tries.map((words) => theirs(...words)));
      for (const [at, words] of tries.entries()) {
        // Which of several refused keys is named is no matter of permission.
        if ((ours(...words) === "OK") === (expected[at] === "OK")) continue;
        differences.set(command.name, `${words.join(" ")}: ${expected[at]}`);
      }
    }
    expect([...differences.values()]).toEqual([]);
  });

  test("random rules allow the same commands, before and after they are stored", async () => {
    const { call, engine, journal } = createTestEngine();
    const ours = answering(call);
    const random = new Random(1);
    for (let round = 0; round < 150; round++) {
      const rules = Array.from({ length: 1 + random.below(5) }, () => RULES[random.below(RULES.length)]);
      expect(ours("ACL", "SETUSER", "u", ...rules), `${rules}`).toBe(
        await theirs("ACL", "SETUSER", "u", ...rules),
      );
      const stored = engine.userDefinitions.get("u") ?? ["ACL", "SETUSER", "u"];
      call(...stored.with(2, "copy"));
      const expected = await Promise.all(PROBES.map((probe) => theirs("ACL", "DRYRUN", "u", ...probe)));
      for (const name of ["u", "copy"]) {
        expect(
          PROBES.map((probe) => ours("ACL", "DRYRUN", name, ...probe)),
          stored.join(" "),
        ).toEqual(expected);
      }
    }
    expectReplayToMatch(engine, journal);
  });
});
