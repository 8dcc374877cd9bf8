/**
 * Reads a few places of a JSON text, and only checks the rest. It is for an index, which may not refuse a stored text,
 * and so must not build a tree of many times its size.
 */
import type { Bytes } from "../../base/bytes.js";
import { Members } from "./members.js";
import { JsonParser } from "./parse.js";
import { checkDepth, type Json, type JsonObject } from "./value.js";

/** The members to keep, each with those to keep of its own. */
export type Outline = Map<Bytes, Outline>;

export function outlineOf(paths: Iterable<readonly Bytes[]>): Outline {
  const root: Outline = new Map();
  for (const steps of paths) {
    let outline = root;
    for (const step of steps) {
      if (!outline.has(step)) outline.set(step, new Map());
      outline = outline.get(step) as Outline;
    }
  }
  return root;
}

/** An array keeps its scalars, and has null for each object or array in it. */
export function skimJson(text: Bytes, outline: Outline = new Map()): Json {
  return new Skimmer(text, undefined).whole(outline);
}

class Skimmer extends JsonParser {
  whole(outline: Outline): Json {
    const value = this.skim(1, outline);
    this.demandEnd();
    return value;
  }

  private skim(depth: number, outline: Outline | undefined): Json {
    if (this.takeAfterSpace("{")) return this.members(depth, outline);
    if (this.take("[")) return this.items(depth, outline === undefined ? null : []);
    return this.take('"') ? this.string() : this.scalar();
  }

  private members(depth: number, outline: Outline | undefined): JsonObject | null {
    checkDepth(depth);
    const object: JsonObject | null = outline === undefined ? null : new Members();
    if (this.takeAfterSpace("}")) return object;
    do {
      const name = this.memberName();
      const inner = outline?.get(name);
      const value = this.skim(depth + 1, inner);
      if (inner !== undefined) object?.set(name, value);
    } while (this.takeAfterSpace(","));
    this.demand("}");
    return object;
  }

  private items(depth: number, array: Json[] | null): Json[] | null {
    checkDepth(depth);
    if (this.takeAfterSpace("]")) return array;
    do {
      const item = this.skim(depth + 1, undefined);
      array?.push(item);
    } while (this.takeAfterSpace(","));
    this.demand("]");
    return array;
  }
}
