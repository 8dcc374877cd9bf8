/** What holds for every route of both dialects, because each runs through dispatch. */
import { Validator } from "@seriousme/openapi-schema-validator";
import { describe, expect, test } from "vitest";
import { Realms } from "../../../src/access/realms.js";
import { findRoute } from "../../../src/apis/dialects/route.js";
import { dialectServices } from "../../../src/apis/dialects/service.js";
import { DIALECTS } from "../../../src/apis/dialects/serving.js";
import { nextTurn } from "../../../src/base/timers.js";
import { ReplyError } from "../../../src/engine/reply.js";
import { fetchFrom } from "../../../src/http/backends/fetch.js";
import { Router } from "../../../src/http/router.js";
import { FaultInjector } from "../../../src/testing/faults.js";
import { createRealm, HeldJournal, READONLY_TOKEN, TOKEN } from "../../http/support.js";
import { digest, expectReplayToMatch } from "../../support/engine.js";
import { connectAndSend } from "../../support/linked-client.js";
import { testServer } from "../../support/server.js";
import { DATA, EVENTS, EXAMPLES } from "./examples.js";

const JSON_TYPES = { integer: Number.isInteger, array: Array.isArray, null: (value) => value === null };

/** Checks types and named properties, which is all that the shapes declare. */
function fits(value, { type = [], properties = {} }) {
  const hasType = (name) =>
    JSON_TYPES[name]?.(value) ?? (typeof value === name && value !== null && !Array.isArray(value));
  if ([type].flat().length > 0 && ![type].flat().some(hasType)) return false;
  return Object.entries(properties).every(
    ([name, schema]) => value[name] === undefined || fits(value[name], schema),
  );
}

describe.each(Object.entries(DIALECTS))("%s", (name, dialect) => {
  const routeOf = (line) => findRoute(dialect.routes, line.split(" ")[0], line.split(/[ ?]/)[1].split("/"));

  /** Runs `check` for each example, on a database of its own. */
  const forEachExample = (check) => async () => {
    for (const [line, body, expected] of EXAMPLES[name]) {
      const database = createRealm();
      for (const command of DATA) database.call(...command.split(" "));
      const router = new Router(new Realms(database.realm), dialectServices([name]));
      const [method, path] = line.split(" ");
      const url = `http://stashling${dialect.base}${dialect.scope && "/main"}/${path}`;
      const send = (token = TOKEN) =>
        fetchFrom(
          router,
          new Request(url, { method, headers: { authorization: token }, body: JSON.stringify(body) }),
        );
      await check({
        ...database,
        line,
        expected,
        route: routeOf(line),
        send,
        before: digest(database.engine),
      });
    }
  };

  test("every route has an example", () => {
    const covered = new Set(EXAMPLES[name].map(([line]) => routeOf(line)));
    expect(dialect.routes.filter((route) => !covered.has(route)).map(({ path }) => path)).toEqual([]);
  });

  test(
    "each gives its data in its declared shape, shows in MONITOR and is logged",
    forEachExample(async (example) => {
      const { line, expected, route, send, engine, journal } = example;
      const monitor = connectAndSend(engine, "MONITOR");
      const response = await send();
      expect(response.status, line).toBe(200);
      const shown = monitor.received.map((text) => /"(\w+)"/.exec(text)[1]);
      expect(shown.length, line).toBeGreaterThan(0);
      expect(route.commands, line).toEqual(expect.arrayContaining(shown));
      expectReplayToMatch(engine, journal);
      if (expected === EVENTS)
        return expect(response.headers.get("content-type")).toBe(route.shape.mediaType);
      const answer = await response.json();
      expect(answer, line).toEqual(route.shape.isBare ? expected : { ok: true, data: expected });
      expect(fits(route.shape.isBare ? answer : answer.data, route.shape.schema), line).toBe(true);
    }),
  );

  test(
    "each needs a token and a permission, and the read-only token changes nothing",
    forEachExample(async (example) => {
      const { line, route, send, call, engine } = example;
      const token = call("ACL", "GENTOKEN", "nobody");
      call("ACL", "SETUSER", "nobody", "on", `>${token}`);
      const before = digest(engine);
      expect([(await send("")).status, (await send("wrong")).status], line).toEqual([401, 401]);
      const refused = await send(token);
      expect(await refused.text(), line).toContain("NOPERM");
      if (!route.shape.isBare) expect(refused.status, line).toBe(403);
      const { status } = await send(READONLY_TOKEN);
      if (name === "lightkv") expect(status, line).toBe(route.method === "GET" ? 200 : 403);
      expect(digest(engine), line).toEqual(before);
    }),
  );

  test(
    "each meets faults and pauses",
    forEachExample(async ({ line, send, engine, clock, before }) => {
      const faults = new FaultInjector(engine);
      faults.add({ status: 503, times: 1 });
      expect((await send()).status, line).toBe(503);
      faults.add({ error: "ERR injected" });
      expect(await (await send()).text(), line).toContain("ERR injected");
      faults.clear();
      engine.gate.beginPause("ALL", 1);
      const held = send();
      while (engine.gate.held.size === 0) await nextTurn();
      expect(digest(engine), line).toEqual(before);
      clock.advance(1);
      expect((await held).status, line).toBe(200);
    }),
  );

  test(
    "none adds data past the memory limit",
    forEachExample(async ({ line, send, engine }) => {
      const keys = engine.keyspace(0).table.size;
      engine.settings.maxMemoryBytes = 1;
      const grows = routeOf(line).commands.every((command) => engine.commands.find([command])?.grows);
      const text = await (await send()).body.getReader().read();
      if (grows) expect(Buffer.from(text.value).toString(), line).toContain("OOM");
      if (!line.includes("groups/create"))
        expect(engine.keyspace(0).table.size, line).toBeLessThanOrEqual(keys);
    }),
  );

  test(
    "a write is answered after the flush, and refused if that fails",
    forEachExample(async ({ line, send, engine }) => {
      const journal = new HeldJournal();
      engine.journal = journal;
      let isAnswered = false;
      const response = send().finally(() => {
        isAnswered = true;
      });
      while (!isAnswered && journal.waiting.length === 0) await nextTurn();
      expect(isAnswered, line).toBe(!journal.pending);
      const wrote = journal.pending;
      journal.finish(new ReplyError("MISCONF the disk is full"));
      expect((await response).status, line).toBe(wrote ? 500 : 200);
    }),
  );

  test("is off unless it is named, and then has a valid OpenAPI document of every route", async () => {
    const other = Object.keys(DIALECTS).find((each) => each !== name);
    const documentAt = async (options) =>
      fetch(`${(await testServer(options)).url}${dialect.base}/openapi.json`);
    expect((await documentAt({ dialect: other })).status).toBe(404);
    const document = await (await documentAt({ dialect: [name] })).json();
    const operations = Object.values(document.paths).flatMap(Object.values);
    expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(dialect.routes.length);
    const validator = new Validator();
    expect([await validator.validate(document), validator.version]).toEqual([{ valid: true }, "3.1"]);
  });
});
