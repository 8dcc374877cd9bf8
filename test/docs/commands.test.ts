/** docs/commands.md is made from the command table. `npm run docs:commands` rewrites it. */
import { expect, test } from "vitest";
import { COMMANDS } from "../../src/commands/index.js";
import { Engine } from "../../src/engine/engine.js";
import { isOnUpstash } from "../../src/engine/limits/strict.js";

const TITLES = {
  string: "Strings",
  hash: "Hashes",
  list: "Lists",
  set: "Sets",
  "sorted-set": "Sorted sets",
  stream: "Streams",
  bitmap: "Bitmaps",
  hyperloglog: "HyperLogLog",
  geo: "Geo",
  json: "JSON",
  array: "Arrays",
  vector: "Vectors",
  generic: "Keys",
  transactions: "Transactions",
  pubsub: "Pub/sub",
  scripting: "Scripts and functions",
  connection: "Connection",
  server: "Server",
  search: "Search",
};

const INTRODUCTION = `# Commands

Generated from the command table by \`npm run docs:commands\`. [compatibility.md](compatibility.md) says what
is left out and what differs. A command with subcommands also has \`HELP\`.

| Note | Means |
| --- | --- |
| write | Changes data |
| no REST | Needs a connection, so REST refuses it, as Upstash does |
| no REST with BLOCK | REST refuses its blocking form |
| not on Upstash | Strict mode refuses it |
`;

function row(engine, command) {
  const { name, syntax, summary, blocksWhen } = command.spec;
  const notes = [
    command.writes && "write",
    blocksWhen ? "no REST with BLOCK" : command.isRefusedOverRest([]) && "no REST",
    !isOnUpstash(engine, command) && "not on Upstash",
  ];
  const usage = `${name.replace("|", " ").toUpperCase()} ${syntax}`.trim();
  const cells = [`\`${usage}\``, summary, notes.filter(Boolean).join(", ")];
  return `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |\n`;
}

test("the list of commands is the table's", async () => {
  const engine = new Engine(COMMANDS);
  const commands = COMMANDS.commands
    .filter(({ name, isInternal }) => !isInternal && !name.endsWith("|help"))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  expect(commands.filter(({ group }) => !(group in TITLES))).toEqual([]);
  const sections = Object.entries(TITLES).map(([group, title]) => {
    const rows = commands.filter((command) => command.group === group).map((command) => row(engine, command));
    return `\n## ${title}\n\n| Command | Does | Notes |\n| --- | --- | --- |\n${rows.join("")}`;
  });
  await expect(INTRODUCTION + sections.join("")).toMatchFileSnapshot("../../docs/commands.md");
});
