import { Refusal } from "../../base/refusal.js";

const MAX_SHOWN_BYTES = 128;

/** Clients look for the first two words. */
export function syntaxError({ offset, text }: { readonly offset: number; readonly text: string }): Refusal {
  return new Refusal(`Syntax error at offset ${offset} near ${text.slice(0, MAX_SHOWN_BYTES)}`);
}

/** A user's word, as RediSearch's errors show it. */
export function ticked(word: string): string {
  return `\`${word.slice(0, MAX_SHOWN_BYTES)}\``;
}
