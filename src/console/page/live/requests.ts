/** Turns the feed's messages into the requests that pass a filter. */
import type { FeedCommand, FeedMessage } from "../../wire.js";
import { withHexEscapes } from "../api/bytes.js";
import { foldCase } from "../ui/format.js";

/** Older requests are not drawn once this many rows are. */
const SHOWN_ROWS = 300;

const REST_ADDRESS = "0.0.0.0:0";

type Call = Extract<FeedMessage, { kind: "command" }>;

export interface Filter {
  readonly name: string;
  readonly key: string;
  readonly errorsOnly: boolean;
}

export interface Request {
  /** Its first message. */
  readonly key: object;
  readonly time: number;
  readonly client: string;
  /** Undefined for a single plain command. */
  readonly title: string | undefined;
  readonly isRolledBack: boolean;
  readonly commands: FeedCommand[];
}

/** A command that matches keeps all that it ran. One that does not is kept only around those that do. */
function matching(commands: FeedCommand[], filter: Filter): FeedCommand[] {
  const [name, key] = [foldCase(withHexEscapes(filter.name.trim())), withHexEscapes(filter.key)];
  const matches = (command: FeedCommand): boolean =>
    (command.isError || !filter.errorsOnly) &&
    foldCase(command.name).includes(name) &&
    (key === "" || command.keys.some((candidate) => candidate.includes(key)));
  const keep = (command: FeedCommand): FeedCommand[] => {
    if (matches(command)) return [command];
    const inner = command.inner.flatMap(keep);
    return inner.length > 0 ? [{ ...command, inner }] : [];
  };
  return commands.flatMap(keep);
}

function titleOf(calls: Call[], isRolledBack: boolean): string | undefined {
  if (isRolledBack || calls.some(({ isAtomic }) => isAtomic)) return `Transaction of ${calls.length}`;
  return calls.length > 1 ? `Pipeline of ${calls.length}` : undefined;
}

function rowsOf(commands: FeedCommand[]): number {
  return commands.reduce((rows, { inner }) => rows + 1 + rowsOf(inner), 0);
}

/** Messages and requests are newest first. A request's commands are in the order that they ran. */
export function requestsIn(messages: FeedMessage[], filter: Filter, commandsOfRequest: number): Request[] {
  const byRequest = new Map<string, Call[]>();
  const rolledBack = new Set<string>();
  // Each connection numbers its requests anew.
  let connection = 0;
  for (const message of messages) {
    if (message.kind === "ready") connection++;
    if (!("request" in message)) continue;
    const id = `${connection} ${message.request}`;
    if (message.kind === "rollback") rolledBack.add(id);
    else if (byRequest.has(id)) byRequest.get(id)?.push(message);
    else byRequest.set(id, [message]);
  }
  const requests: Request[] = [];
  let rows = 0;
  for (const [id, calls] of byRequest) {
    const commands = matching(
      calls.reverse().map(({ command }) => command),
      filter,
    );
    if (commands.length === 0) continue;
    const [{ time, client, keyspace }] = calls;
    const isRolledBack = rolledBack.has(id);
    requests.push({
      key: calls[0],
      time,
      client: `${client === REST_ADDRESS ? "REST" : client}${keyspace > 0 ? ` [${keyspace}]` : ""}`,
      title: titleOf(calls, isRolledBack),
      isRolledBack,
      commands,
    });
    rows += rowsOf(commands.slice(0, commandsOfRequest));
    if (rows >= SHOWN_ROWS) break;
  }
  return requests;
}
