/** Raw commands, pipelines and transactions, each with the commands that it allows. */
import type { Bytes } from "../../../base/bytes.js";
import type { Args } from "../../../engine/command.js";
import { Refused } from "../dialect.js";
import { list, name, orElse, text, trimmed } from "../inputs.js";
import { Batch, type Route, route } from "../route.js";
import { rawArgument, result, withPrefixes } from "./shared.js";

const ON_ONE_KEY =
  "GET SET GETEX GETDEL DEL UNLINK EXISTS TYPE EXPIRE PEXPIRE EXPIREAT PEXPIREAT TTL PTTL PERSIST".split(" ");
const ON_ANY_KEYS = [...ON_ONE_KEY, "MGET", "MSET", "RENAME", "COPY", "SCAN"];

const invalid = (message: string): Refused => new Refused(400, "invalid_command", message);

function checked([given, ...rest]: Args, allowed: readonly string[]): Args {
  const command = trimmed(given ?? "").toUpperCase() as Bytes;
  if (command === "") throw invalid("the command has no name");
  if (!allowed.includes(command))
    throw new Refused(400, "unsupported_command", `${trimmed(given).slice(0, 32)} is not allowed here`);
  if (rest.length === 0) throw invalid(`${command} needs arguments`);
  if (command === "MSET" && rest.length % 2 === 1) throw invalid("MSET needs a value for each key");
  if (command === "COPY" && rest.slice(2).some((word) => word.toUpperCase() === "DB"))
    throw invalid("COPY cannot take DB");
  return [command, ...rest];
}

function commandRoutes(family: string, allowed: readonly string[], withKey = allowed): Route[] {
  const inputs = { command: orElse(text, ""), args: { ...list(rawArgument, 0), fallback: { value: [] } } };
  return [
    route(`POST ${family}/command`, allowed.join(" "), result(), inputs, (i) =>
      checked([i.command, ...i.args], allowed),
    ),
    route(`POST ${family}/{key}/command`, withKey.join(" "), result(), { ...inputs, key: name }, (i) =>
      checked([i.command, i.key, ...i.args], withKey),
    ),
  ];
}

const ABORTED = {
  type: "object",
  properties: { error: { const: "EXECABORTED" }, message: { type: "string" } },
};

function batchRoute(path: string, allowed: readonly string[]): Route {
  const isTransaction = path === "transaction";
  const bareFailure = isTransaction ? ABORTED : undefined;
  const shape = { schema: { type: "array" }, isBare: true, bareFailure, make: withPrefixes };
  const plan = ({ body }: { body: Args[] }): Batch =>
    new Batch(
      body.map((args) => checked(args, allowed)),
      isTransaction,
    );
  return { ...route(`POST ${path}`, allowed.join(" "), shape), wholeBody: list(list(rawArgument, 0)), plan };
}

/** Takes the typed routes of each family, whose commands are the ones that its raw routes allow. */
export function rawRoutes(families: readonly Route[][]): Route[] {
  const byFamily = families.map((routes) => ({
    family: routes[0].segments[0],
    allowed: [...new Set(routes.flatMap(({ commands }) => commands))].filter((command) => command !== "DEL"),
  }));
  const all = new Set([
    ...byFamily.flatMap(({ allowed }) => allowed),
    ...ON_ANY_KEYS,
    "HSCAN",
    "SSCAN",
    "ZSCAN",
  ]);
  const batched = [...all].filter((command) => !command.startsWith("XREAD"));
  return [
    ...byFamily.flatMap(({ family, allowed }) => commandRoutes(family, allowed)),
    ...commandRoutes("keys", ON_ANY_KEYS, ON_ONE_KEY),
    batchRoute("pipeline", batched),
    batchRoute(
      "transaction",
      batched.filter((command) => !command.endsWith("SCAN")),
    ),
  ];
}
