/** A query in RediSearch's language, as it was written. Parameters are filled in, and stop words are gone. */
import type { Bytes } from "../../base/bytes.js";

/** One word or tag, or a way to select several. */
export type Term =
  | { readonly kind: "word" | "prefix" | "suffix" | "infix" | "pattern"; readonly text: Bytes }
  | { readonly kind: "fuzzy"; readonly text: Bytes; readonly distance: number };

export interface Bound {
  readonly value: number;
  readonly isExcluded: boolean;
}

/** What `=>{…}` says of a clause. */
export interface Attributes {
  weight?: number;
  slop?: number;
  inOrder?: boolean;
  distanceName?: Bytes;
}

export interface Circle {
  readonly kind: "circle";
  readonly field: Bytes;
  /** Longitude, latitude, radius and unit. */
  readonly words: readonly Bytes[];
}

export interface VectorRange {
  readonly kind: "near";
  readonly field: Bytes;
  readonly radius: number;
  readonly blob: Bytes;
}

export type Clause =
  | Term
  | Circle
  | VectorRange
  | { readonly kind: "all" }
  /** Without words, it stands for the empty text. */
  | { readonly kind: "phrase"; readonly words: readonly Bytes[] }
  | { readonly kind: "and" | "or"; readonly clauses: readonly Clause[] }
  | { readonly kind: "not" | "optional"; readonly clause: Clause }
  | { readonly kind: "fields"; readonly names: readonly Bytes[]; readonly clause: Clause }
  | { readonly kind: "attributes"; readonly attributes: Attributes; readonly clause: Clause }
  | { readonly kind: "tags"; readonly field: Bytes; readonly tags: readonly Term[] }
  | { readonly kind: "range"; readonly field: Bytes; readonly min: Bound; readonly max: Bound }
  | { readonly kind: "missing"; readonly field: Bytes };

/** `=>[KNN count @field $blob]`. */
export interface Nearest {
  readonly count: number;
  readonly field: Bytes;
  readonly blob: Bytes;
  readonly distanceName: Bytes | undefined;
}

export interface ParsedQuery {
  /** Undefined if only stop words were given, or nothing. */
  readonly clause: Clause | undefined;
  readonly nearest: Nearest | undefined;
}
