/** An index's definition, and a query to try on it. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Bytes } from "../api/bytes.js";
import type { Client } from "../api/client.js";
import { Grid } from "../keys/collection-view.js";
import { formatCount } from "../ui/format.js";
import { Empty, Form, Input, Problem } from "../ui/parts.js";
import { useLoaded } from "../ui/use-loaded.js";
import type { Definition, Found, IndexKind } from "./index-kind.js";

const SCORE_DIGITS = 5;

function Hits({ found: { hits, total = hits.length, isByDistance } }: { found: Found }): VNode {
  if (hits.length === 0) return <Empty title="No hits" />;
  const hasContent = hits.some(({ content }) => content);
  const rows = hits.map(({ id, score, content = "" }) => ({
    cells: [id, `${Number(Number(score).toPrecision(SCORE_DIGITS))}`, content],
  }));
  const scoreColumn = isByDistance ? "Distance" : "Score";
  return (
    <section aria-label="Hits">
      <output class="toolbar muted">
        {total > hits.length && `The best ${hits.length} of `}
        {formatCount(total, "hit")}
      </output>
      <Grid columns={hasContent ? ["ID", scoreColumn, "Content*"] : ["ID", `${scoreColumn}*`]} rows={rows} />
    </section>
  );
}

function Query({ definition: { inputs, search } }: { definition: Definition }): VNode {
  const [texts, setTexts] = useState(inputs.map(() => ""));
  const [asked, setAsked] = useState<string[]>();
  const { value, error } = useLoaded(async () => asked && search(asked), [asked]);
  return (
    <>
      <Form class="toolbar query" onSubmit={() => setAsked(texts.map((text) => text.trim()))}>
        {inputs.map(([label, example], at) => (
          <Input
            key={label}
            label={label}
            placeholder={example}
            value={texts[at]}
            onValue={(text) => setTexts(texts.with(at, text))}
          />
        ))}
        <button type="submit" class="primary">
          Search
        </button>
      </Form>
      <Problem message={error} />
      {value && <Hits found={value} />}
    </>
  );
}

interface Props {
  readonly client: Client;
  readonly kind: IndexKind;
  readonly name: Bytes;
  /** The definition is read again when this changes. */
  readonly epoch: unknown;
}

export function IndexView({ client, kind, name, epoch }: Props): VNode {
  const { value, error } = useLoaded(() => kind.describe(client, name), [epoch]);
  if (value === undefined) return <Problem message={error} />;
  return (
    <div class="scroll">
      <p class="toolbar index-facts muted">
        {value.facts.map((fact) => (
          <span key={fact}>{fact}</span>
        ))}
      </p>
      {value.fields && (
        <Grid
          columns={["Field", "Type", "Options*"]}
          rows={value.fields.map(([field, type, options]) => ({ cells: [field, type, options || "-"] }))}
        />
      )}
      <Query key={value.inputs.length} definition={value} />
    </div>
  );
}
