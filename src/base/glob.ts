import type { Bytes } from "./bytes.js";

const STAR = 0x2a;
const QUESTION_MARK = 0x3f;
const OPEN_SET = 0x5b;
const CLOSE_SET = 0x5d;
const BACKSLASH = 0x5c;
const CARET = 0x5e;
const DASH = 0x2d;
const NO_MATCH = -1;

/**
 * Redis's glob patterns: `*`, `?`, `[a-z]`, `[^a]` and `\x`. Only the latest star is ever retried, since
 * it can absorb whatever an earlier one could, so no pattern takes more than pattern times text steps.
 */
export function matchesGlob(pattern: Bytes, text: Bytes): boolean {
  // In Redis only a lone star takes the empty name; `**` does not.
  if (text.length === 0) return pattern === "" || pattern === "*";
  let inPattern = 0;
  let inText = 0;
  let afterStar = NO_MATCH;
  let absorbedTo = 0;
  while (inText < text.length) {
    if (inPattern < pattern.length && pattern.charCodeAt(inPattern) === STAR) {
      afterStar = ++inPattern;
      if (afterStar === pattern.length) return true;
      absorbedTo = inText;
      continue;
    }
    inPattern =
      inPattern < pattern.length ? matchByte(pattern, inPattern, text.charCodeAt(inText++)) : NO_MATCH;
    if (inPattern === NO_MATCH) {
      if (afterStar === NO_MATCH) return false;
      inPattern = afterStar;
      inText = ++absorbedTo;
    }
  }
  while (inPattern < pattern.length && pattern.charCodeAt(inPattern) === STAR) inPattern++;
  return inPattern === pattern.length;
}

/** Where the next pattern element starts if this one matches the byte, else `NO_MATCH`. */
function matchByte(pattern: Bytes, start: number, byte: number): number {
  const code = pattern.charCodeAt(start);
  if (code === QUESTION_MARK) return start + 1;
  if (code === OPEN_SET) return matchSet(pattern, start + 1, byte);
  const literal = code === BACKSLASH && start + 1 < pattern.length ? start + 1 : start;
  return pattern.charCodeAt(literal) === byte ? literal + 1 : NO_MATCH;
}

/** As in Redis, a set that is never closed ends with the pattern, and a range may run either way. */
function matchSet(pattern: Bytes, start: number, byte: number): number {
  const negated = pattern.charCodeAt(start) === CARET;
  let position = negated ? start + 1 : start;
  let found = false;
  while (position < pattern.length) {
    const code = pattern.charCodeAt(position++);
    if (code === BACKSLASH && position < pattern.length) {
      if (pattern.charCodeAt(position++) === byte) found = true;
    } else if (code === CLOSE_SET) {
      break;
    } else if (position + 1 < pattern.length && pattern.charCodeAt(position) === DASH) {
      const other = pattern.charCodeAt(position + 1);
      if (byte >= Math.min(code, other) && byte <= Math.max(code, other)) found = true;
      position += 2;
    } else if (code === byte) {
      found = true;
    }
  }
  return found === negated ? NO_MATCH : position;
}
