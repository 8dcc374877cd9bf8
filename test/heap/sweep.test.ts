/** No command may abort a process whose heap is nearly full. `npm run test:heap` runs all cases on every edge. */

import { describe, expect, test } from "vitest";
import { COMMANDS } from "../../src/commands/index.js";
import { tempDir } from "../support/folders.js";
import { BOUNDED, FILLS, VECTOR_REQUESTS } from "./cases.js";
import { fillAlmost, fillUp, IS_FULL_RUN, REFUSAL, startHost } from "./support.js";

const HEAP_MEGABYTES = Number(process.env.HEAP ?? (IS_FULL_RUN ? 64 : 32));
const REPEATS = HEAP_MEGABYTES * 1000;

const WIRE_EDGES = {
  RESP: (host, args) => host.resp(args),
  "RESP3 and EXEC": (host, args) => host.resp(["HELLO", "3"], ["MULTI"], args, ["EXEC"]),
  REST: (host, args) => host.rest("/", args),
};

/** These need a whole reply on the heap, or a copy to roll back to, so they may refuse any command. */
const OTHER_EDGES = {
  "a script": (host, args) => host.resp(["EVAL", "redis.call(unpack(ARGV))", "0", ...args]),
  call: (host, args) => host.embedded("call", ...args),
  callBuffer: (host, args) => host.embedded("callBuffer", ...args),
  "a transaction that can roll back": (host, args) => host.rest("/transaction", [args]),
};

function edgesFor(line: string, isOnlyResp: boolean) {
  if (isOnlyResp) return ["RESP"];
  if (line.includes(" {#") || /\{\w#|\{k\}/.test(line)) return ["RESP", "REST"];
  const all = Object.keys({ ...WIRE_EDGES, ...OTHER_EDGES });
  return process.env.EDGES?.split(",") ?? (IS_FULL_RUN ? all : ["RESP", "a script"]);
}

function argsOf(line: string) {
  return line.match(/(?<= )\{[\w# $]+\}|[^? ]\S*/g).flatMap((word) => {
    if (!/^\{[\w# $]+\}$/.test(word)) return word;
    const repeated = Array.from({ length: REPEATS }, (_, n) => word.slice(1, -1).replaceAll("#", `${n + 1}`));
    return repeated.flatMap((words) => words.split(" "));
  });
}

/** Emptier heaps admit the commands that a full one refuses, and show whether they take what they ask for. */
const SHARES = IS_FULL_RUN ? [1, 0.7, 0.4] : [1];

const changesOf = (host) => host.figure("rdb_changes_since_last_save");

async function check(host, line: string, edge: string) {
  const label = `${line.slice(0, 80)} by ${edge}`;
  const before = await changesOf(host);
  const send = WIRE_EDGES[edge] ?? OTHER_EDGES[edge];
  const error = await send(host, argsOf(line)).catch(({ message }) => expect.fail(`${label}: ${message}`));
  if (process.env.VERBOSE) console.log(label, error?.slice(0, 40) ?? "answered");
  const hasChanged = before !== (await changesOf(host));
  if (error === undefined) return hasChanged;
  expect.soft(error, label).toMatch(REFUSAL);
  expect.soft(edge in OTHER_EDGES || line.startsWith("?"), `${label} may be refused`).toBe(true);
  // A script keeps what it has done before it is stopped, and a rollback counts as a change.
  const mayCount = error.includes("running script") || error.includes("rolled back");
  expect.soft(hasChanged && !mayCount, `${label} is refused after a change`).toBe(false);
  return hasChanged;
}

describe.each(Object.entries(FILLS))("a heap full of %s", (_, cases) => {
  const { prepare = [], fill, quick = [], full, onlyResp = [] } = cases;
  const lines = IS_FULL_RUN ? [...quick, ...full, ...onlyResp] : quick;
  let fullCount: number;

  async function refill(host, share = 1) {
    await host.call("FLUSHALL");
    for (const line of prepare) await host.call(...argsOf(line));
    if (share < 1) await fillUp(host, fill, fullCount * share);
    else fullCount = await fillAlmost(host, fill, HEAP_MEGABYTES);
    expect(fullCount).toBeGreaterThan(0);
  }

  test.runIf(lines.length > 0)(
    "answers, or refuses and changes nothing",
    { timeout: 3_600_000 },
    async () => {
      const host = await startHost(HEAP_MEGABYTES);
      for (const share of SHARES) {
        let isSpoiled = true;
        for (const line of lines.filter((line) => share === 1 || line.startsWith("?"))) {
          for (const edge of edgesFor(line, share < 1 || onlyResp.includes(line))) {
            if (isSpoiled) await refill(host, share);
            isSpoiled = await check(host, line, edge);
          }
        }
      }
    },
  );

  test.runIf(IS_FULL_RUN)(
    "is compacted amid writes, and opens again on the same heap",
    { timeout: 600_000 },
    async () => {
      const options = { dir: tempDir(), fsync: "no" };
      const host = await startHost(HEAP_MEGABYTES, options);
      await refill(host);
      while (await host.figure("aof_rewrite_in_progress"));
      await host.call("BGREWRITEAOF");
      do
        await host.resp([
          "EVAL",
          `local call = redis.call for i = 1, 200000, 97 do ${fill.replace("call(", "redis.pcall(")} end`,
          "0",
        ]);
      while (await host.figure("aof_rewrite_in_progress"));
      const keys = await host.call("DBSIZE");
      await host.stop();
      expect(await (await startHost(HEAP_MEGABYTES, options)).call("DBSIZE")).toBe(keys);
    },
  );
});

test.runIf(IS_FULL_RUN)(
  "a heap full of vector records answers or refuses",
  { timeout: 600_000 },
  async () => {
    const host = await startHost(HEAP_MEGABYTES);
    const send = (path, body) => host.rest(`/_/vector/default/${path}`, body);
    const record = (id) => ({ id, vector: [id, 1], metadata: { id } });
    let error: string;
    for (let first = 0; error === undefined; first += 1000)
      error = await send(
        "upsert",
        Array.from({ length: 1000 }, (_, n) => record(first + n)),
      );
    expect(error).toMatch(REFUSAL);
    for (const [path, body] of VECTOR_REQUESTS)
      expect((await send(path, body)) ?? "OOM ", path).toMatch(REFUSAL);
  },
);

test("every command is swept, or is known to be bounded", () => {
  const lines = Object.values(FILLS).flatMap(({ quick = [], full, onlyResp = [] }) => [
    ...quick,
    ...full,
    ...onlyResp,
  ]);
  const swept = new Set(lines.map((line) => COMMANDS.find(line.replace("? ", "").split(" ")).name));
  for (const [path] of VECTOR_REQUESTS) swept.add(`vindex|${path}`);
  const listed = Object.values(BOUNDED).join(" ").trim().split(/\s+/);
  const covers = (entry, name) =>
    entry.endsWith("*") ? name.startsWith(entry.slice(0, -1)) : name === entry;
  const unknown = COMMANDS.commands
    .filter(
      ({ name, arity, isBrief }) => !swept.has(name) && !(isBrief && arity > 0) && !name.endsWith("|help"),
    )
    .map(({ name }) => name)
    .filter((name) => !listed.some((entry) => covers(entry, name)));
  expect(unknown.join(" "), "commands to add to FILLS or BOUNDED in cases.ts").toBe("");
  expect(listed.filter((entry) => !COMMANDS.commands.some(({ name }) => covers(entry, name)))).toEqual([]);
});
