import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { Realms } from "../../src/access/realms.js";
import { execute } from "../../src/engine/run/dispatch.js";
import { Session } from "../../src/engine/session.js";
import { databaseServices } from "../../src/library/services.js";
import { Instance } from "../../src/server/instance.js";
import { openListeners } from "../../src/server/listeners.js";
import { copy } from "../../src/transfer/copy.js";
import { digest } from "../support/engine.js";
import { tempDir } from "../support/folders.js";
import { EXECUTABLE, startRealServer } from "../support/oracle.js";
import { toPlain, toValues } from "../support/replies.js";

export const BINARY = "\xff\x00\r\n/?%&=+#\x80";
export const LATER = 4_000_000_000_123;

/** A server whose engine the test can see. Arguments are one-byte strings. */
export async function database(options = {}) {
  const instance = new Instance("main", options);
  const realms = new Realms(instance);
  const listeners = await openListeners(realms, options, false, databaseServices(realms));
  onTestFinished(async () => {
    await listeners.close();
    await instance.close();
  });
  const { engine, tokens } = instance;
  const session = new Session(engine, "embedded");
  const secure = options.tlsCert ? "s" : "";
  return {
    engine,
    faults: instance.faults,
    ...tokens,
    resp: `redis${secure}://:${tokens.token}@127.0.0.1:${listeners.resp.port}`,
    rest: `http${secure}://:${tokens.token}@127.0.0.1:${listeners.http.port}`,
    call: (...args) => toPlain(toValues(execute(session, args.map(String)), 2)[0]),
    /** No command sets when a consumer was seen, and a delivery's time is read as an age. */
    digest: () => digest(engine).map((line) => (line.includes(": stream ") ? withoutTimes(line) : line)),
  };
}

/** A real Redis for one test, with a connection to it. */
export const redis = (...settings) => realServer(EXECUTABLE, settings);

export async function realServer(executable, settings) {
  const oracle = await startRealServer(executable, settings);
  const client = await oracle.connect();
  onTestFinished(async () => {
    client.close();
    await oracle.close();
  });
  return { ...oracle, call: async (...args) => toPlain(await client.call(...args)) };
}

function withoutTimes(line) {
  return line.replace(/ \d{13}\b/g, (time) => (Math.abs(time - Date.now()) < 600_000 ? " now" : time));
}

/** Copies in this process, and gathers what would be printed. */
export async function run(from, to, options = {}, reporter = {}) {
  const [problems, warnings] = [[], []];
  const { keys } = await copy(from, to, options, {
    onProblem: (text) => problems.push(text),
    onWarning: (text) => warnings.push(text),
    ...reporter,
  });
  return { keys, problems, warnings };
}

export function fileWith(content) {
  const path = join(tempDir(), "seed.txt");
  writeFileSync(path, content);
  return path;
}

export const range = (count, make) => Array.from({ length: count }, (_, at) => make(at));

/** What Redis 7.0 and Upstash can both hold. */
export function fillCommon({ call }) {
  call("SET", "text", 'caf\xc3\xa9 "\\\n', "PXAT", LATER);
  for (const word of ["", ".", "..", "OK", "_token", BINARY]) {
    call("SET", word, BINARY, "PXAT", LATER);
    call("SET", `value:${word}`, word);
    call("HSET", `hash:${word}`, word, BINARY, "other", word);
    call("RPUSH", `list:${word}`, word, BINARY, word);
    call("ZADD", `zset:${word}`, 1.5, word, 2, BINARY.repeat(2));
  }
  call("RPUSH", "list", ...range(2500, (at) => at % 7));
  call("PEXPIREAT", "list", LATER);
  call("SADD", "set", BINARY, ...range(2500, String));
  call("HSET", "hash", ...range(2400, (at) => `f${at}`));
  call("ZADD", "zset", "inf", "a", "-inf", "b", "5e-324", "c", "1.7976931348623157e308", "d");
  call("ZADD", "zset", ...range(1200, (at) => [at / 3, `m${at}`]).flat());
  call("SETBIT", "bits", 100_000, 1);
  call("PFADD", "hll", "a", "b", "c");
  call("GEOADD", "geo", 13.361389, 38.115556, "Palermo");
  for (let id = 1; id <= 1300; id++) call("XADD", "stream", `${id}-1`, "n", id, "n", id === 2 ? BINARY : "");
  call("XGROUP", "CREATE", "stream", "workers", 0);
  call("XGROUP", "CREATE", "stream", "zealous", "$");
  call("XGROUP", "CREATECONSUMER", "stream", "workers", "absent");
  for (const consumer of ["ann", "bob"])
    call("XREADGROUP", "GROUP", "workers", consumer, "COUNT", 600, "STREAMS", "stream", ">");
  call("XCLAIM", "stream", "workers", "bob", 0, "3-1", "RETRYCOUNT", 7);
  call("XDEL", "stream", "5-1");
  call("XADD", "last", "18446744073709551615-18446744073709551615", "a", "b");
  call("XGROUP", "CREATE", "unused", "g", 0, "MKSTREAM");
  call("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('one', function() return 1 end)");
}

/** What needs XSETID or SELECT. */
export function fillBeyondUpstash({ call }) {
  for (let id = 1; id <= 6; id++) call("XADD", "trimmed", id, "n", id);
  call("XGROUP", "CREATE", "trimmed", "g", 0);
  call("XREADGROUP", "GROUP", "g", "ann", "COUNT", 3, "STREAMS", "trimmed", ">");
  call("XTRIM", "trimmed", "MAXLEN", 4);
  call("XDEL", "trimmed", 6);
  call("XADD", "emptied", "MAXLEN", 0, "9-9", "a", "b");
  call("SELECT", 3);
  call("SET", "elsewhere", "3");
  call("SELECT", 0);
}

export function fillBeyondRedis({ call }) {
  call("HSET", "fields", "a", 1, "b", 2, BINARY, 3);
  call("HPEXPIREAT", "fields", LATER, "FIELDS", 2, "a", BINARY);
  call("JSON.SET", "json", "$", '{"z":18446744073709551615,"a":[1.0,null,"\xc3\xa9"],"1":{}}');
  call("ARINSERT", "array", "a", BINARY);
  call("ARMSET", "array", "9007199254740993", "far", "18446744073709551614", "last");
  call("VECTOR.CREATE", "vectors", "DIM", 2, "METRIC", "DOT");
  call("VECTOR.ADD", "vectors", "v", "VALUES", 2, 0.1, -3e-9);
}
