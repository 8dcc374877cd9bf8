/** Commands with their replies, grouped by the request that they came in. */
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { FeedCommand, FeedMessage } from "../../wire.js";
import type { Bytes } from "../api/bytes.js";
import { type Client, TAB_ID } from "../api/client.js";
import { formatCount, formatMicroseconds, formatNumber, formatTime } from "../ui/format.js";
import { Button, Data, Empty, Input, Problem } from "../ui/parts.js";
import { type Request, requestsIn } from "./requests.js";
import { useEvents } from "./use-events.js";

const SHOWN_COMMANDS_OF_REQUEST = 100;
const SHOWN_BYTES = 2000;

function quoted(argument: Bytes): Bytes {
  return /^[^ \t\r\n]+$/.test(argument) ? argument : `"${argument}"`;
}

function More({ count }: { count: number }): VNode | null {
  return count > 0 ? <p class="more muted">{formatCount(count, "more command")}</p> : null;
}

function Call({ command }: { command: FeedCommand }): VNode {
  const { name, args, moreArgs, reply, isError, microseconds, note, inner, omitted } = command;
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" class="call" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <code>
          <b>
            <Data bytes={name} />
          </b>{" "}
          {args.length > 0 && <Data bytes={args.map(quoted).join(" ")} limit={SHOWN_BYTES} />}
          {moreArgs > 0 && <span class="muted"> ({formatCount(moreArgs, "more argument")})</span>}
        </code>
        <code class={isError ? "reply failed" : "reply"}>
          <Data bytes={reply} limit={SHOWN_BYTES} />
        </code>
        <span class="took muted">{note ?? formatMicroseconds(microseconds ?? 0)}</span>
      </button>
      {inner.length + omitted > 0 && (
        <div class="inner">
          {inner.map((child, at) => (
            <Call key={at} command={child} />
          ))}
          <More count={omitted} />
        </div>
      )}
    </>
  );
}

function Group({ request }: { request: Request }): VNode {
  const { time, client, title, commands, isRolledBack } = request;
  return (
    <section class="request" aria-label={title ?? "Command"}>
      <header class="muted">
        <code>{formatTime(time)}</code>
        <code class="clip">{client}</code>
      </header>
      <div>
        {title && (
          <h3 class="row">
            {title}
            {isRolledBack && <span class="badge">Rolled back</span>}
          </h3>
        )}
        {commands.slice(0, SHOWN_COMMANDS_OF_REQUEST).map((command, at) => (
          <Call key={at} command={command} />
        ))}
        <More count={commands.length - SHOWN_COMMANDS_OF_REQUEST} />
      </div>
    </section>
  );
}

/** The feed costs the server on every command, so it runs only while it is shown and not paused. */
export function CommandFeed({ client, isShown }: { client: Client; isShown: boolean }): VNode {
  const [isPaused, setPaused] = useState(false);
  const [name, setName] = useState("");
  const [key, setKey] = useState("");
  const [errorsOnly, setErrorsOnly] = useState(false);
  const target = isShown && !isPaused ? `_/console/feed?tab=${TAB_ID}` : undefined;
  const { events, state, error, clear } = useEvents<FeedMessage>(client, target, JSON.parse);
  const requests = useMemo(
    () => requestsIn(events, { name, key, errorsOnly }, SHOWN_COMMANDS_OF_REQUEST),
    [events, name, key, errorsOnly],
  );
  const gap = events.find((event) => event.kind === "gap");
  return (
    <>
      <div class="toolbar">
        <Input label="Filter by command" value={name} onValue={setName} />
        <Input label="Filter by key" value={key} onValue={setKey} />
        <label class="row check">
          <input type="checkbox" checked={errorsOnly} onChange={() => setErrorsOnly(!errorsOnly)} />
          Errors only
        </label>
        <output class="state" data-good={state === "Listening"}>
          {isPaused ? "Paused" : state}
        </output>
        <Button onClick={() => setPaused(!isPaused)}>{isPaused ? "Resume" : "Pause"}</Button>
        <Button onClick={clear}>Clear</Button>
      </div>
      <Problem message={error} />
      {gap && <p class="warning">Commands beyond {formatNumber(gap.limit)} a second were left out.</p>}
      {requests.length > 0 ? (
        <div class="scroll requests">
          {requests.map((request) => (
            <Group key={request.key} request={request} />
          ))}
        </div>
      ) : events.some(({ kind }) => kind === "command") ? (
        <Empty title="Nothing matches the filter" />
      ) : (
        <Empty title="No commands yet">
          What your app runs will show here, with each reply. This console's own commands are left out.
        </Empty>
      )}
    </>
  );
}
