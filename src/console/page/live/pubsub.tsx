import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Bytes, fromText, withHexEscapes } from "../api/bytes.js";
import type { Connection } from "../api/connection.js";
import { percentEncode } from "../api/url-form.js";
import { formatCount, messageOf } from "../ui/format.js";
import { Empty, Form, Input } from "../ui/parts.js";
import { type Message, Messages } from "./messages.js";
import { useEvents } from "./use-events.js";

function parseMessage(data: Bytes): Message | undefined {
  const [, channel, text] = /^pmessage,[^,]*,([^,]*),(.*)$/s.exec(data) ?? [];
  if (text === undefined) return undefined;
  return { time: Date.now(), channel: channel.replace(/%(2C|0A|0D)/g, decodeURIComponent), text };
}

export function PubSub({ connection: { client, isReadOnly } }: { connection: Connection }): VNode {
  const [pattern, setPattern] = useState("*");
  const [target, setTarget] = useState<string>();
  const [channel, setChannel] = useState("");
  const [message, setMessage] = useState("");
  const [outcome, setOutcome] = useState("");
  const feed = useEvents(client, target, parseMessage);
  const toggle = (): void =>
    setTarget(target ? undefined : `psubscribe/${percentEncode(withHexEscapes(pattern || "*"))}`);
  const publish = (): Promise<void> =>
    client
      .call("PUBLISH", withHexEscapes(channel), fromText(message))
      .then((count) => `Sent to ${formatCount(Number(count), "subscriber")}`, messageOf)
      .then(setOutcome);
  const empty = target ? (
    <Empty title="No messages yet">They will show here as they are published.</Empty>
  ) : (
    <Empty title="Not subscribed">Give a channel, or a pattern such as chat:*, and subscribe.</Empty>
  );
  return (
    <>
      <Form class="toolbar" onSubmit={toggle}>
        <fieldset class="row grow" disabled={target !== undefined}>
          <Input label="Channel or pattern" value={pattern} onValue={setPattern} />
        </fieldset>
        <button type="submit" class={target ? undefined : "primary"}>
          {target ? "Unsubscribe" : "Subscribe"}
        </button>
      </Form>
      <Messages feed={feed} empty={empty} />
      {!isReadOnly && (
        <Form class="toolbar prompt" onSubmit={publish}>
          <Input label="Channel" value={channel} onValue={setChannel} />
          <Input label="Message" value={message} onValue={setMessage} />
          <output class="muted">{outcome}</output>
          <button type="submit">Publish</button>
        </Form>
      )}
    </>
  );
}
