import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Client } from "../api/client.js";
import type { NamedDatabase } from "../api/connection.js";
import { useDialog } from "../ui/dialog.js";
import { Button, Card, Form, Input, Problem } from "../ui/parts.js";
import { useAction } from "../ui/use-loaded.js";

/** What the main token gives, whichever database is open. */
export interface Databases {
  readonly main: Client;
  readonly named: readonly NamedDatabase[];
  readonly openToken: string;
  readonly open: (token: string) => void;
  readonly reload: () => void;
}

export function DatabaseCard({ databases }: { databases: Databases }): VNode {
  const { main, named, openToken, open, reload } = databases;
  const [newName, setNewName] = useState("");
  const { act, failure } = useAction(reload);
  const [dialog, ask] = useDialog(reload);
  const create = (): void =>
    act(main.json("POST", "_/databases", { name: newName.trim() }).then(() => setNewName("")));
  const remove = ({ name, token }: NamedDatabase): void =>
    ask({
      title: "Delete this database?",
      subject: name,
      note: "Its data and tokens go with it. This cannot be undone.",
      async submit() {
        await main.json("DELETE", `_/databases/${name}`);
        if (token === openToken) open(main.token);
      },
    });
  return (
    <Card title="Named databases">
      <ul>
        {named.map((database) => (
          <li key={database.name} class="toolbar">
            <code class="grow">{database.name}</code>
            <Button disabled={database.token === openToken} onClick={() => open(database.token)}>
              Open
            </Button>
            <Button kind="danger" onClick={() => remove(database)}>
              Delete
            </Button>
          </li>
        ))}
      </ul>
      <Form class="toolbar" onSubmit={create}>
        <Input label="New database's name" value={newName} onValue={setNewName} />
        <button type="submit">Create</button>
      </Form>
      <Problem message={failure} />
      {dialog}
    </Card>
  );
}
