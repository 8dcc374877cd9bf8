import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Bytes, fromText } from "../api/bytes.js";
import { foldCase, formatTime } from "../ui/format.js";
import { Button, Data, Empty, Input, Problem } from "../ui/parts.js";
import type { Events } from "./use-events.js";

const SHOWN_EVENTS = 200;
const SHOWN_BYTES = 1000;

export interface Message {
  readonly time: number;
  readonly channel: Bytes;
  readonly text: Bytes;
}

interface Props {
  readonly feed: Events<Message>;
  readonly empty: VNode;
}

export function Messages({ feed: { events, state, error, clear }, empty }: Props): VNode {
  const [filter, setFilter] = useState("");
  const wanted = foldCase(fromText(filter));
  const matches = wanted
    ? events.filter(({ channel, text }) => foldCase(`${channel} ${text}`).includes(wanted))
    : events;
  return (
    <>
      <div class="toolbar">
        <Input label="Filter messages" value={filter} onValue={setFilter} />
        <output class="state" data-good={state === "Listening"}>
          {state}
        </output>
        <Button onClick={clear}>Clear</Button>
      </div>
      <Problem message={error} />
      {matches.length === 0 ? (
        events.length === 0 ? (
          empty
        ) : (
          <Empty title="Nothing matches the filter" />
        )
      ) : (
        <div class="scroll">
          <table class="feed">
            <thead>
              <tr>
                <th>Time</th>
                <th>Channel</th>
                <th>Message</th>
              </tr>
            </thead>
            <tbody>
              {matches.slice(0, SHOWN_EVENTS).map((event) => (
                <tr key={event}>
                  <td class="muted">
                    <code>{formatTime(event.time)}</code>
                  </td>
                  <td class="muted">
                    <code class="clip">
                      <Data bytes={event.channel} />
                    </code>
                  </td>
                  <td class="wide">
                    <code>
                      <Data bytes={event.text} limit={SHOWN_BYTES} />
                    </code>
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </>
  );
}
