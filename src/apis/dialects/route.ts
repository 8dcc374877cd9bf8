/** A route is one row of a dialect's table. Its checks, its commands and its OpenAPI entry all come from that row. */
import { asBytes, type Bytes } from "../../base/bytes.js";
import type { Args } from "../../engine/command.js";
import type { Engine } from "../../engine/engine.js";
import type { Items, Reply } from "../../engine/reply.js";
import type { Session, User } from "../../engine/session.js";
import type { Subscription } from "../../http/service.js";
import { type Input, type Inputs, name, type Schema, type Values } from "./inputs.js";

/** The words of a command, nested at will. False and undefined add none. */
export type Words = string | number | bigint | false | undefined | readonly Words[];

export function toArgs(words: Words, args: Bytes[] = []): Bytes[] {
  if (typeof words === "object") for (const word of words) toArgs(word, args);
  else if (words !== undefined && words !== false) args.push(asBytes(`${words}`));
  return args;
}

/** Runs a command, and throws its error reply. */
export type Call = (...words: Words[]) => Reply;

/** Commands that depend on each other's replies, and run as one unit that is undone if one fails. */
export class Steps {
  readonly outline: readonly Args[];

  /** `outline` has the commands that it may run, for permissions, faults and pauses to judge beforehand. */
  constructor(
    outline: readonly Words[],
    readonly run: (call: Call, session: Session) => Reply,
    /** Stands in for the read-only token's user. */
    readonly reader?: User,
  ) {
    this.outline = outline.map((words) => toArgs(words));
  }
}

export class Batch {
  constructor(
    readonly commands: readonly Args[],
    readonly isTransaction: boolean,
  ) {}
}

/** What a request comes to. */
export type Plan = readonly Words[] | Steps | Batch | Subscription;

/** What a route answers. */
export interface Shape {
  /** Of the envelope's `data`, or of the whole body if `isBare`. */
  readonly schema: Schema;
  readonly isBare?: boolean;
  readonly mediaType?: string;
  /** Of a failure's body, where that may come without the envelope. */
  readonly bareFailure?: Schema;
  /** Makes the data of a reply to `command`. Undefined leaves `data` out. By default it is the reply. */
  make?(reply: Reply, command: Args, database: string): Reply | undefined;
}

export interface Route {
  readonly method: string;
  /** Without a leading slash, and with `{name}` for a part that is an input. */
  readonly path: string;
  readonly segments: readonly string[];
  /** The names of the commands that it may run. */
  readonly commands: readonly string[];
  readonly pathInputs: Inputs;
  /** The others, which come in the body if `hasBody`, or else in the query. */
  readonly inputs: Inputs;
  readonly hasBody: boolean;
  /** Takes the whole body, in place of `inputs`. Its value is called `body`. */
  readonly wholeBody?: Input;
  readonly shape: Shape;
  plan(values: never, engine: Engine): Plan;
}

type PathValues<Line> = Line extends `${string}{${infer Name}}${infer Rest}`
  ? { readonly [N in Name]: Bytes } & PathValues<Rest>
  : unknown;

export function parameterOf(segment: string): string | undefined {
  return segment.startsWith("{") ? segment.slice(1, -1) : undefined;
}

/**
 * `line` is a method and a path. A part of the path is a name unless `inputs` says otherwise. Without `plan`,
 * the command's arguments are the path's parts and then the other inputs, in the order written.
 */
export function route<Line extends string, I extends Inputs>(
  line: Line,
  commands: string,
  shape: Shape,
  inputs: I = {} as I,
  plan?: (values: Values<I> & Omit<PathValues<Line>, keyof I>, engine: Engine) => Plan,
): Route {
  const [method, path] = line.split(" ");
  const segments = path.split("/");
  const inPath = segments.flatMap((segment) => parameterOf(segment) ?? []);
  return {
    method,
    path,
    segments,
    commands: commands.split(" "),
    pathInputs: Object.fromEntries(inPath.map((part) => [part, inputs[part] ?? name])),
    inputs: Object.fromEntries(Object.entries(inputs).filter(([field]) => !inPath.includes(field))),
    hasBody: method === "POST",
    shape,
    plan: plan ?? ((values: Record<string, Words>) => [commands, Object.values(values)]),
  };
}

/** Of the routes that fit, the one with a fixed word where the others have an input wins. */
export function findRoute(
  routes: readonly Route[],
  method: string,
  parts: readonly string[],
): Route | undefined {
  const openness = ({ segments }: Route): string =>
    segments.map((each) => (parameterOf(each) ? 1 : 0)).join("");
  const fits = ({ segments }: Route): boolean =>
    segments.length === parts.length && segments.every((each, at) => each === parts[at] || parameterOf(each));
  return routes
    .filter((each) => each.method === method && fits(each))
    .sort((a, b) => openness(a).localeCompare(openness(b)))[0];
}

/** The items of a reply that is known to be an array, whichever form that has. */
export function itemsOf<T extends Reply = Reply>(reply: Reply): T[] {
  return [...(reply as Items)] as T[];
}

/** Calls back with each page of the keys that match. */
export function scanAll(call: Call, options: Words, visit: (keys: Bytes[]) => void): void {
  let cursor: Reply = asBytes("0");
  do {
    const [next, keys]: Reply[] = itemsOf(call("SCAN", cursor as Bytes, "COUNT", 1000, options));
    visit(itemsOf<Bytes>(keys));
    cursor = next;
  } while (cursor !== "0");
}
