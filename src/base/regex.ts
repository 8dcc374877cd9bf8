/**
 * Users' regular expressions, in RE2 syntax. Matching takes time linear in the text, but also
 * proportional to the compiled program, so both compiling and matching are charged to a budget.
 */
import type { RE2JS } from "re2js";
import { type Bytes, detach, fromText, toText } from "./bytes.js";
import { Refusal } from "./refusal.js";
import type { WorkBudget } from "./work-budget.js";

const MAX_PATTERN_BYTES = 2048;
const MAX_INSTRUCTIONS = 5000;

/** Each compiled pattern may grow a matcher of up to 8 MB, so few are kept. */
const CACHED_PATTERNS = 16;

/** Matching one byte costs a step for every so many instructions. */
const INSTRUCTIONS_PER_STEP = 16;
const COMPILE_STEPS_PER_INSTRUCTION = 20;
const COMPILE_STEPS_PER_BYTE = 100;

/** Folding the case of a class that spans Unicode visits every letter in it. */
const UNICODE_COMPILE_STEPS_PER_BYTE = 1000;
const REACHES_BEYOND_ASCII = /[\x80-\xff]|\\[pP]|\\x\{/;

/** Whether a text, read as UTF-8, holds a match anywhere. */
export type Matcher = (text: Bytes) => boolean;

export class RegexCache {
  /** Least recently used first. */
  private readonly programs = new Map<string, RE2JS>();

  /** The budget pays the same for a cached pattern, so that no outcome depends on what ran before. */
  matcher(pattern: Bytes, ignoreCase: boolean, budget: WorkBudget): Matcher {
    if (pattern.length > MAX_PATTERN_BYTES) {
      throw new Refusal(`regular expression is longer than ${MAX_PATTERN_BYTES} bytes`);
    }
    const perByte = REACHES_BEYOND_ASCII.test(pattern)
      ? UNICODE_COMPILE_STEPS_PER_BYTE
      : COMPILE_STEPS_PER_BYTE;
    budget.spend(pattern.length * perByte);
    const program = this.program(pattern, ignoreCase);
    budget.spend(program.programSize() * COMPILE_STEPS_PER_INSTRUCTION);
    const stepsPerByte = program.programSize() / INSTRUCTIONS_PER_STEP;
    return (text) => {
      budget.spend((text.length + 1) * stepsPerByte);
      return program.test(toText(text));
    };
  }

  private program(pattern: Bytes, ignoreCase: boolean): RE2JS {
    const stored = detach(pattern);
    const key = `${ignoreCase ? "i" : "-"}${stored}`;
    const program = this.programs.get(key) ?? compile(stored, ignoreCase);
    this.programs.delete(key);
    this.programs.set(key, program);
    if (this.programs.size > CACHED_PATTERNS) {
      const [oldest] = this.programs.keys();
      this.programs.delete(oldest);
    }
    return program;
  }
}

function compile(pattern: Bytes, ignoreCase: boolean): RE2JS {
  const { RE2JS, RE2JSException } = require("re2js") as typeof import("re2js");
  try {
    const program = RE2JS.compile(toText(pattern), ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
    if (program.programSize() <= MAX_INSTRUCTIONS) return program;
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    throw new Refusal(`invalid regular expression: ${fromText(error.message)}`);
  }
  throw new Refusal(`regular expression needs more than ${MAX_INSTRUCTIONS} instructions`);
}
