import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Client } from "../api/client.js";
import { formatCount } from "../ui/format.js";
import { Button, Card, Form, Input, Problem, Select } from "../ui/parts.js";
import { useAction, useLoaded } from "../ui/use-loaded.js";

const PATH = "_/faults";

/** What a fault can do: its member in the API, and a value to start from. */
const EFFECTS: Record<string, [member: string, example: string | number]> = {
  "Reply with an error": ["error", "ERR injected fault"],
  "Delay, in milliseconds": ["delay", 500],
  "HTTP status": ["status", 503],
  "Drop, before or after": ["drop", "before"],
  "Quota of commands": ["quota", 100],
};

const [FIRST_EFFECT] = Object.keys(EFFECTS);

interface Listing {
  readonly faults: ({ id: number } & Record<string, unknown>)[];
  readonly waiting: number;
}

/** Text that is no number is sent as it is, for the server to name what it wants. */
function numberIn(text: string): number | string | undefined {
  if (text.trim() === "") return undefined;
  return Number.isFinite(Number(text)) ? Number(text) : text;
}

function FaultForm({ onAdd }: { onAdd: (fault: object) => void }): VNode {
  const [effect, setEffect] = useState(FIRST_EFFECT);
  const [value, setValue] = useState(`${EFFECTS[FIRST_EFFECT][1]}`);
  const [commands, setCommands] = useState("");
  const [key, setKey] = useState("");
  const [times, setTimes] = useState("");
  const [probability, setProbability] = useState("");
  const [member, example] = EFFECTS[effect];
  const choose = (chosen: string): void => {
    setEffect(chosen);
    setValue(`${EFFECTS[chosen][1]}`);
  };
  const add = (): void =>
    onAdd({
      [member]: typeof example === "number" ? numberIn(value) : value,
      command: commands.match(/[^,\s][^,]*/g)?.map((name) => name.trim()),
      key: key || undefined,
      times: numberIn(times),
      probability: numberIn(probability),
    });
  return (
    <Form class="fault-form" onSubmit={add}>
      <Select label="Effect" options={Object.keys(EFFECTS)} value={effect} onValue={choose} />
      <Input label="Value" value={value} onValue={setValue} />
      <Input label="Commands" placeholder="Commands: GET, SET" value={commands} onValue={setCommands} />
      <Input label="Key pattern" placeholder="Keys: user:*" value={key} onValue={setKey} />
      <Input label="Times" placeholder="Times: no end" value={times} onValue={setTimes} />
      <Input label="Probability" placeholder="Probability: 1" value={probability} onValue={setProbability} />
      <p class="muted">It hits the console too.</p>
      <button type="submit">Add fault</button>
    </Form>
  );
}

export function FaultCard({ client, tick }: { client: Client; tick: number }): VNode {
  const { round, act, failure } = useAction();
  const { value } = useLoaded(() => client.json<Listing>("GET", PATH), [round, tick]);
  const { faults = [], waiting = 0 } = value ?? {};
  const aside = (
    <>
      {waiting > 0 && <span class="badge">{formatCount(waiting, "request")} delayed</span>}
      <Button disabled={faults.length + waiting === 0} onClick={() => act(client.json("DELETE", PATH))}>
        Clear faults
      </Button>
    </>
  );
  return (
    <Card title="Faults" aside={aside}>
      <ul>
        {faults.map(({ id, ...fault }) => (
          <li key={id} class="toolbar">
            <code class="grow">
              {Object.entries(fault)
                .map(([member, setting]) => `${member}: ${setting}`)
                .join(" · ")}
            </code>
            <Button onClick={() => act(client.json("DELETE", `${PATH}/${id}`))}>Remove</Button>
          </li>
        ))}
      </ul>
      <FaultForm onAdd={(fault) => act(client.json("POST", PATH, fault))} />
      <Problem message={failure} />
    </Card>
  );
}
