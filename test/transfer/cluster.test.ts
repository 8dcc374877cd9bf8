import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { nameInSlotOf, primariesIn, slotOf } from "../../src/transfer/clients/slots.js";
import { EXECUTABLE, freePort, hasOracle, laterServer, startRealServer } from "../support/oracle.js";
import { toPlain } from "../support/replies.js";
import { BINARY, database, fillCommon, range, run } from "./support.js";

const RANGES = [
  [0, 5000],
  [5001, 11_000],
  [11_001, 16_383],
];
const AWKWARD_KEYS = ["", "plain", "{user}:1", "a{}b", "a{b", "a}b{", "{}{x}", "{{x}}", BINARY];
const USERS = [
  ["app", "-@dangerous"],
  ["blind", "-cluster"],
].flatMap(([name, rule]) => ["--user", name, "on", ">word", "~*", "+@all", rule]);

const SERVERS = [
  ["Redis", hasOracle("Copying with a cluster") && EXECUTABLE],
  ["Valkey", laterServer("VALKEY_9_SERVER", "Copying with a Valkey cluster")],
].filter(([, executable]) => executable);

describe.for(SERVERS)("three real nodes of %s", ([, executable]) => {
  const nodes = [];
  const onAll = (...args) => Promise.all(nodes.map(({ call }) => call(...args)));
  const ownerOf = (key) => nodes[RANGES.findIndex(([, last]) => slotOf(key) <= last)];

  beforeAll(async () => {
    for (const [at, slots] of RANGES.entries()) {
      const bus = await freePort();
      const settings = ["--cluster-enabled", "yes", "--cluster-port", `${bus}`, ...USERS];
      const server = await startRealServer(executable, settings);
      const client = await server.connect();
      const call = async (...args) => toPlain(await client.call(...args));
      await call("CLUSTER", "SET-CONFIG-EPOCH", at + 1);
      await call("CLUSTER", "ADDSLOTSRANGE", ...slots);
      for (const other of nodes) await call("CLUSTER", "MEET", "127.0.0.1", other.port, other.bus);
      nodes.push({ ...server, bus, client, call, id: await call("CLUSTER", "MYID") });
    }
    const isUp = async () => (await onAll("CLUSTER", "INFO")).every((info) => info.includes("state:ok"));
    await vi.waitUntil(isUp, { timeout: 30_000 });
  }, 60_000);

  afterAll(async () => {
    for (const { client, close } of nodes) {
      client.close();
      await close();
    }
  });

  beforeEach(async () => {
    await onAll("FLUSHALL");
    await onAll("FUNCTION", "FLUSH");
  });

  /** Starts to move a key's slot to another node, and takes some of its keys there. */
  async function beginMove(...keys) {
    const [slot, from] = [slotOf(keys[0]), ownerOf(keys[0])];
    const to = nodes.find((node) => node !== from);
    await to.call("CLUSTER", "SETSLOT", slot, "IMPORTING", from.id);
    await from.call("CLUSTER", "SETSLOT", slot, "MIGRATING", to.id);
    await from.call("MIGRATE", "127.0.0.1", to.port, "", 0, 5000, "KEYS", ...keys);
    return { slot, from, to };
  }

  test("every type goes in through one node and out through another, without INFO", async () => {
    const [source, target] = [await database(), await database()];
    fillCommon(source);
    for (const key of AWKWARD_KEYS) source.call("RPUSH", `${key}!`, "a");
    const [first, , last] = nodes.map(({ url }) => url.replace("//", "//app:word@"));
    for (const replace of [false, true])
      expect((await run(source.resp, first, { replace })).problems).toEqual([]);
    expect(await onAll("DBSIZE")).not.toContain(0);
    expect(await onAll("FCALL", "one", 0)).toEqual([1, 1, 1]);
    expect((await run(last, target.resp)).problems).toEqual([]);
    expect(target.digest()).toEqual(source.digest());
  });

  test("a draft's name falls in its key's slot", async () => {
    const slotThere = (key) => nodes[0].call("CLUSTER", "KEYSLOT", key);
    for (const key of AWKWARD_KEYS)
      expect([slotOf(key), await slotThere(nameInSlotOf(key, ":x"))]).toEqual(
        Array(2).fill(await slotThere(key)),
      );
  });

  test("other keyspaces are listed, and a user who may not see the nodes is told", async () => {
    const source = await database();
    source.call("SELECT", 2);
    source.call("SET", "k", "v");
    expect((await run(source.resp, nodes[0].url)).problems).toEqual([
      expect.stringContaining("the target has no keyspace 2"),
    ]);
    await expect(run(nodes[0].url.replace("//", "//blind:word@"), source.resp)).rejects.toThrow(
      "+cluster|nodes",
    );
  });

  test("ASK is followed in a slot that is half moved, for reads and for writes", async () => {
    const [source, target] = [await database(), await database()];
    for (const key of ["{a}1", "{a}2"]) await ownerOf(key).call("RPUSH", key, "x", "y");
    const { slot, from, to } = await beginMove("{a}1");
    source.call("RPUSH", "{a}3", ...range(1500, String));
    expect((await run(source.resp, nodes[1].url)).problems).toEqual([]);
    expect([await from.call("DBSIZE"), await to.call("DBSIZE")]).toEqual([1, 2]);
    expect(await run(nodes[1].url, target.resp)).toMatchObject({ keys: 3, problems: [] });
    expect(range(3, (at) => target.call("LLEN", `{a}${at + 1}`))).toEqual([2, 2, 1500]);
    await onAll("CLUSTER", "SETSLOT", slot, "STABLE");
  });

  test("MOVED is followed, and a source whose slots moved is not called complete", async () => {
    const [source, target] = [await database(), await database()];
    source.call("RPUSH", "{b}new", "x");
    source.faults.add({ command: "SCAN", delay: 60_000 });
    target.faults.add({ command: "INFO", delay: 60_000 });
    const copies = [run(source.resp, nodes[2].url), run(nodes[2].url, target.resp)];
    await expect.poll(() => source.faults.waiting + target.faults.waiting, { timeout: 10_000 }).toBe(2);
    const { slot, from, to } = await beginMove("{b}absent");
    for (const node of [to, from]) await node.call("CLUSTER", "SETSLOT", slot, "NODE", to.id);
    source.faults.clear();
    expect(await copies[0]).toMatchObject({ keys: 1, problems: [] });
    expect(await to.call("LRANGE", "{b}new", 0, -1)).toEqual(["x"]);
    target.faults.clear();
    expect(await copies[1]).toMatchObject({ keys: 1, problems: [expect.stringContaining("Slots moved")] });
  });
});

test("the list of nodes is read in the forms of Redis 6, Redis 7 and Valkey", () => {
  const list = [
    "a :7000@17000 myself,master - 0 0 1 connected 0-10 12 [12->-b]",
    "b ::1:7001@17001,b.example,tls-port=0,shard-id=5:1 master - 0 0 2 connected",
    "c 127.0.0.1:7002@17002 slave a 0 0 1 connected",
    "d 127.0.0.1:7003@17003, master,fail - 0 0 1 disconnected",
  ];
  expect(primariesIn(`${list.join("\n")}\n`)).toMatchObject([
    {
      host: "",
      port: 7000,
      isSelf: true,
      ranges: [
        [0, 10],
        [12, 12],
      ],
      moves: ["[12->-b]"],
    },
    { host: "::1", port: 7001, hostname: "b.example", ranges: [] },
  ]);
});
