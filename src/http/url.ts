/** The parts of a URL. All text here is bytes, so any byte can be percent-encoded. */
import { asBytes, type Bytes, detach, EMPTY } from "../base/bytes.js";
import { HttpError } from "./http.js";

export const TOKEN_PARAMETER = "_token";

const PERCENT_ESCAPE = /%([0-9a-fA-F]{2})?/g;

/** A `+` stays as it is, because tokens may hold one and never hold a space. */
export function queryToken(query: Bytes): Bytes {
  if (query === EMPTY) return EMPTY;
  const prefix = `${TOKEN_PARAMETER}=`;
  const pair = query.split("&").find((candidate) => candidate.startsWith(prefix));
  return pair === undefined ? EMPTY : percentDecode(pair.slice(prefix.length));
}

export function percentDecode(encoded: string): Bytes {
  return detach(asBytes(encoded.includes("%") ? encoded.replace(PERCENT_ESCAPE, decodeEscape) : encoded));
}

function decodeEscape(_escape: string, hex: string | undefined): string {
  if (hex === undefined) {
    throw new HttpError(
      400,
      "ERR invalid URL: '%' must be followed by two hex digits; write '%' itself as %25",
    );
  }
  return String.fromCharCode(Number.parseInt(hex, 16));
}
