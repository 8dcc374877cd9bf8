/** What a test can do to a database, by hand, and the server's named databases. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Client } from "../api/client.js";
import { useDialog } from "../ui/dialog.js";
import { formatDate } from "../ui/format.js";
import { Button, Card, Form, Input, Problem, Select } from "../ui/parts.js";
import { useAction, useLoaded, useTicks } from "../ui/use-loaded.js";
import { DatabaseCard, type Databases } from "./databases.js";
import { FaultCard } from "./faults.js";

const UNIT_MS: Record<string, number> = {
  milliseconds: 1,
  seconds: 1000,
  minutes: 60_000,
  hours: 3_600_000,
  days: 86_400_000,
};

interface CardProps {
  readonly client: Client;
  /** Changes every second, since a test may be at the controls too. */
  readonly tick: number;
  readonly onChange: () => void;
}

function ClockCard({ client, tick, onChange }: CardProps): VNode {
  const [amount, setAmount] = useState("1");
  const [unit, setUnit] = useState("minutes");
  const { round, act, failure } = useAction(onChange);
  const { value } = useLoaded(() => client.json<{ now: number }>("GET", "_/clock"), [round, tick]);
  const advance = async (): Promise<void> => {
    if (!(Number(amount) > 0)) throw new Error("Give a number above 0. The clock only moves forward.");
    await client.json("POST", "_/clock", { advance: Math.round(Number(amount) * UNIT_MS[unit]) });
  };
  return (
    <Card title="Clock" aside={value && <code>{formatDate(value.now)}</code>}>
      <Form class="toolbar" onSubmit={() => act(advance())}>
        <Input label="Amount" value={amount} onValue={setAmount} />
        <Select label="Unit" options={Object.keys(UNIT_MS)} value={unit} onValue={setUnit} />
        <button type="submit">Advance</button>
      </Form>
      <Problem message={failure} />
    </Card>
  );
}

function SnapshotCard({ client, tick, onChange }: CardProps): VNode {
  const { round, act, failure } = useAction();
  const [dialog, ask] = useDialog(onChange);
  const { value } = useLoaded(
    () => client.json<{ snapshots: { id: number; time: number }[] }>("GET", "_/snapshots"),
    [round, tick],
  );
  const restore = (id: number): void =>
    ask({
      title: `Restore snapshot ${id}?`,
      note: "Every change since it was taken is lost.",
      verb: "Restore",
      submit: () => client.json("POST", `_/snapshots/${id}/restore`),
    });
  const take = <Button onClick={() => act(client.json("POST", "_/snapshots"))}>Take snapshot</Button>;
  return (
    <Card title="Snapshots" aside={take}>
      <Problem message={failure} />
      <ul>
        {value?.snapshots.map(({ id, time }) => (
          <li key={id} class="toolbar">
            <span class="grow">
              Snapshot {id} <code class="date muted">{formatDate(time)}</code>
            </span>
            <Button onClick={() => restore(id)}>Restore</Button>
            <Button kind="danger" onClick={() => act(client.json("DELETE", `_/snapshots/${id}`))}>
              Delete
            </Button>
          </li>
        ))}
        {value?.snapshots.length === 0 && <li class="toolbar muted">None yet</li>}
      </ul>
      {dialog}
    </Card>
  );
}

interface Props {
  readonly client: Client;
  readonly databases: Databases | undefined;
  readonly isShown: boolean;
  /** The data may have changed. */
  readonly onChange: () => void;
}

export function Controls({ client, databases, isShown, onChange }: Props): VNode {
  const { value: isAllowed, error } = useLoaded(() => client.json("GET", "_/clock"), [isShown]);
  const props = { client, tick: useTicks(isShown), onChange };
  return (
    <div class="scroll">
      <div class="column stack">
        {isAllowed !== undefined && (
          <>
            <ClockCard {...props} />
            <SnapshotCard {...props} />
            <FaultCard {...props} />
          </>
        )}
        {error && (
          <Card title="Clock, snapshots and faults">
            <p class="toolbar muted">{error.replace(/^ERR /, "")}</p>
          </Card>
        )}
        {databases ? (
          <DatabaseCard databases={databases} />
        ) : (
          <Card title="Named databases">
            <p class="toolbar muted">Only the main database's full token manages them</p>
          </Card>
        )}
      </div>
    </div>
  );
}
