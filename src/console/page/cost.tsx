/** What the app's commands would cost on Upstash. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import type { CommandCost, Cost } from "../wire.js";
import type { Bytes } from "./api/bytes.js";
import type { Client } from "./api/client.js";
import { formatCount, formatDuration, formatNumber } from "./ui/format.js";
import { Button, Card, Data, Empty, Problem, Select } from "./ui/parts.js";
import { useAction, useLoaded, useTicks } from "./ui/use-loaded.js";

const PATH = "_/console/cost";
const SHOWN_PREFIXES = 40;
const DEPTHS = ["1 level", "2 levels", "3 levels"];

/** Upstash's pay-as-you-go price, in dollars. */
const LIST_PRICE = "0.20";
const PRICED_COMMANDS = 100_000;
const MONTH_MS = 30 * 86_400_000;

/** A rate over less time says nothing of a month. */
const MIN_PROJECTED_MS = 10_000;

interface Bar {
  readonly label: Bytes;
  readonly count: number;
  readonly isMuted?: boolean;
  readonly marks?: ComponentChildren;
}

function formatDollars(dollars: number): string {
  const digits = dollars > 0 && dollars < 0.1 ? { maximumSignificantDigits: 2 } : {};
  return dollars.toLocaleString("en-US", { style: "currency", currency: "USD", ...digits });
}

function sum(counts: number[]): number {
  return counts.reduce((total, count) => total + count, 0);
}

function Bars({ bars }: { bars: Bar[] }): VNode {
  const longest = Math.max(1, ...bars.map(({ count }) => count));
  if (bars.length === 0) return <Empty title="No commands yet" />;
  return (
    <ul class="bars">
      {bars.map(({ label, count, isMuted, marks }) => (
        <li key={`${isMuted} ${label}`} class={isMuted ? "muted" : undefined}>
          <code class="clip">
            <Data bytes={label} />
          </code>
          {marks}
          <span class="count">{formatNumber(count)}</span>
          <span class="bar" style={{ width: `${(100 * count) / longest}%` }} />
        </li>
      ))}
    </ul>
  );
}

function commandBar({ name, calls, isBillable, refusal }: CommandCost): Bar {
  const marks = (
    <>
      {!isBillable && <span class="badge plain">Free</span>}
      {refusal && (
        <span class="badge" title={refusal}>
          Strict mode refuses {refusal.includes("size exceeded") ? "its size" : "it"}
        </span>
      )}
    </>
  );
  return { label: name, count: calls, isMuted: !isBillable, marks };
}

function prefixBars({ depths, keyless }: NonNullable<Cost["metered"]>, depth: number): Bar[] {
  const sorted = depths[depth].prefixes.toSorted((a, b) => b[1] - a[1]);
  const others = depths[depth].others + sum(sorted.slice(SHOWN_PREFIXES).map(([, count]) => count));
  return [
    ...sorted.slice(0, SHOWN_PREFIXES).map(([label, count]) => ({ label, count })),
    { label: "Other prefixes", count: others, isMuted: true },
    { label: "No key", count: keyless, isMuted: true },
  ].filter(({ count }) => count > 0);
}

function Figure({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <div>
      <dt class="muted">{title}</dt>
      <dd>{children}</dd>
    </div>
  );
}

export function CostView({ client, isShown }: { client: Client; isShown: boolean }): VNode {
  const [price, setPrice] = useState(LIST_PRICE);
  const [depth, setDepth] = useState(DEPTHS[0]);
  const { round, act, failure } = useAction();
  const { value, error } = useLoaded(() => client.json<Cost>("GET", PATH), [round, useTicks(isShown)]);
  if (value === undefined) return <Problem message={error} />;

  const { metered } = value;
  const commands = value.commands.toSorted((a, b) => +b.isBillable - +a.isBillable || b.calls - a.calls);
  const billed = sum(commands.map(({ calls, isBillable }) => (isBillable ? calls : 0)));
  const dollars = (billed * Number(price)) / PRICED_COMMANDS;
  const refused = commands.filter(({ refusal }) => refusal).length;
  return (
    <>
      <div class="toolbar">
        <span class="muted caption">
          {metered
            ? `Since the reset ${formatDuration(metered.ms)} ago, without the console's commands`
            : "Since the server started, with the console's commands"}
        </span>
        <label class="row check">
          $ per 100,000
          <input
            type="number"
            class="price"
            min={0}
            step="any"
            value={price}
            onInput={(event) => setPrice(event.currentTarget.value)}
          />
        </label>
        <Button onClick={() => act(client.json("POST", PATH))}>Reset</Button>
        {metered && <Button onClick={() => act(client.json("DELETE", PATH))}>Stop</Button>}
      </div>
      <Problem message={failure} />
      <div class="scroll">
        <dl class="figures">
          <Figure title="Billable commands">{formatNumber(billed)}</Figure>
          <Figure title="Cost so far">{formatDollars(dollars)}</Figure>
          <Figure title="30 days at this rate">
            {metered && metered.ms >= MIN_PROJECTED_MS
              ? formatDollars((dollars * MONTH_MS) / metered.ms)
              : "–"}
          </Figure>
          <Figure title="Refused in strict mode">{formatCount(refused, "command")}</Figure>
        </dl>
        <div class="cards">
          <Card title="By command">
            <Bars bars={commands.map(commandBar)} />
          </Card>
          <Card
            title="By key prefix"
            aside={
              metered && <Select label="Prefix length" options={DEPTHS} value={depth} onValue={setDepth} />
            }
          >
            {metered ? (
              <Bars bars={prefixBars(metered, DEPTHS.indexOf(depth))} />
            ) : (
              <Empty title="Reset to count by prefix">
                That takes a little time on each command, so it runs from Reset until Stop.
              </Empty>
            )}
          </Card>
        </div>
      </div>
    </>
  );
}
