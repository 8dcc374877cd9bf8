/** Where the simulator's commands come from: the generators, and the written cases, which cover the whole table. */
import type { Random } from "../../src/base/random.js";
import { COMMANDS } from "../../src/commands/index.js";
import { caseFamilies, readCases } from "../differential/case-file.js";
import { generate } from "../differential/generate.js";
import type { Family, Vocabulary } from "../differential/vocabulary.js";

const FAMILIES = Object.values(
  import.meta.glob<Family>("../differential/generators/*.ts", { eager: true, import: "default" }),
);
const CASES = caseFamilies()
  .flatMap(readCases)
  .map(({ lines }) => lines.map(({ args }) => args).filter((args) => args.length > 0));

/** What JSON must escape, what RESP and event streams end lines with, and what is not UTF-8. */
const AWKWARD = [
  "C:\\new",
  '{"a":"b\\n"}',
  '"',
  "\\u0041",
  "\r\n",
  "\0",
  "%41+/?",
  "\xc3\xa9",
  "\xff\xfe",
  "__proto__",
];

/** Their replies tell of the server or the connection, in which the twin differs. */
const NOT_ABOUT_DATA = /^(?:object|memory|pubsub|[ps]?(?:un)?subscribe|function\|stats|wait|ft\.info)/;
const SERVER_COMMANDS_ON_DATA = ["dbsize", "flushdb", "flushall", "swapdb", "time"];

export function isAboutData(args: string[]) {
  const command = COMMANDS.find(args);
  if (command === undefined) return true;
  if (command.group === "server" || command.has("admin"))
    return SERVER_COMMANDS_ON_DATA.includes(command.name);
  return !["connection", "transactions"].includes(command.group) && !NOT_ABOUT_DATA.test(command.name);
}

export function mayBlock(args: string[]) {
  return COMMANDS.find(args)?.has("blocking") ?? false;
}

/** Draws runs of commands that belong together, so that later ones find what earlier ones made. */
export class CommandSource {
  private waiting: string[][] = [];

  constructor(
    private readonly g: Vocabulary,
    private readonly random: Random,
    private readonly accepts: (args: string[]) => boolean,
  ) {}

  next(): string[] {
    while (this.waiting.length === 0) this.waiting = this.run().filter(this.accepts);
    const args = this.waiting.shift();
    if (args.length < 3 || !this.g.chance(0.2)) return args;
    const at = this.g.int(2, args.length - 1);
    return args.with(at, args[at] + this.g.pick(...AWKWARD));
  }

  private run() {
    if (this.g.chance(0.75)) return this.g.pick(...CASES).slice(0, 25);
    return generate(FAMILIES, this.random.below(2 ** 30))
      .flat()
      .map(({ args }) => args);
  }
}
