/** The tabs, for one database. A view stays mounted once seen, so it keeps its place. */
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Connection } from "./api/connection.js";
import { usePulse } from "./api/pulse.js";
import { CommandLine } from "./command-line/command-line.js";
import { Controls } from "./controls/controls.js";
import type { Databases } from "./controls/databases.js";
import { CostView } from "./cost.js";
import { Indexes } from "./indexes/indexes.js";
import { Browser } from "./keys/browser.js";
import { Live } from "./live/live.js";
import { PubSub } from "./live/pubsub.js";
import { Snippets } from "./snippets.js";

const TABS = ["Browse", "Command line", "Live", "Cost", "Indexes", "Pub/Sub", "Controls", "Connect"] as const;
type Tab = (typeof TABS)[number];

const WARNINGS: Record<string, string | undefined> = {
  disconnected: "The server cannot be reached. What you see may be out of date. Trying again…",
  rejected:
    "The server no longer takes this token. Open the link in its latest banner, or sign out and enter another.",
};

export function Workspace({
  connection,
  databases,
  children,
}: {
  connection: Connection;
  databases: Databases | undefined;
  children: ComponentChildren;
}): VNode {
  const pulse = usePulse(connection.client);
  const warning = WARNINGS[pulse.state];
  const [visited, setVisited] = useState<Tab[]>(["Browse"]);
  const [epoch, setEpoch] = useState(0);
  const isStale = useRef(false);
  const [current] = visited;
  useEffect(() => {
    if (warning !== undefined) isStale.current = true;
    if (warning !== undefined || current !== "Browse" || !isStale.current) return;
    isStale.current = false;
    setEpoch(epoch + 1);
  }, [warning, current]);

  const markStale = (): void => {
    isStale.current = true;
  };
  const views: Record<Tab, VNode> = {
    Browse: <Browser connection={connection} keyCount={pulse.samples.at(-1)?.keys} epoch={epoch} />,
    "Command line": (
      <CommandLine connection={connection} onRun={markStale} isShown={current === "Command line"} />
    ),
    Live: <Live connection={connection} pulse={pulse} isShown={current === "Live"} />,
    Cost: <CostView client={connection.client} isShown={current === "Cost"} />,
    Indexes: <Indexes connection={connection} isShown={current === "Indexes"} />,
    Controls: (
      <Controls
        client={connection.client}
        databases={databases}
        isShown={current === "Controls"}
        onChange={markStale}
      />
    ),
    "Pub/Sub": <PubSub connection={connection} />,
    Connect: <Snippets connection={connection} />,
  };
  return (
    <>
      <header class="top">
        <h1>
          <img src="console/icon.svg" alt="" width={20} height={20} />
          Stashling
        </h1>
        <nav aria-label="Views">
          {TABS.map((tab) => (
            <button
              type="button"
              key={tab}
              aria-current={tab === current}
              onClick={() => setVisited([...new Set([tab, ...visited])])}
            >
              {tab}
            </button>
          ))}
        </nav>
        <div class="row">
          {connection.isReadOnly && <span class="badge">Read-only</span>}
          {connection.isStrict && <span class="badge">Strict mode</span>}
          <output class="state" data-good={!warning}>
            {warning ? "Disconnected" : "Connected"}
          </output>
          {children}
        </div>
      </header>
      {warning && (
        <p class="warning" role="alert">
          {warning}
        </p>
      )}
      {TABS.filter((tab) => visited.includes(tab)).map((tab) => (
        <main key={tab} hidden={tab !== current} aria-label={`${tab} view`}>
          {views[tab]}
        </main>
      ))}
    </>
  );
}
