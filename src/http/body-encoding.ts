import { isUtf8 } from "node:buffer";

/** Why a JSON body could not be read. */
export class MalformedBody {
  constructor(readonly cause: string) {}
}

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "utf-32";

/** For text that starts with an ASCII character, so that a zero beside it tells even without a mark. */
export function encodingOf(start: Uint8Array): Encoding {
  const first = start[0];
  const second = start[1];
  if (!(first === 0 || second === 0 || first >= 0xfe)) return "utf-8";
  if ((first === 0 && second === 0) || (start[2] === 0 && start[3] === 0)) return "utf-32";
  return first === 0 || first === 0xfe ? "utf-16be" : "utf-16le";
}

/**
 * A JSON body as UTF-8 without a byte-order mark, however an editor or PowerShell saved it. A legacy code
 * page cannot be told, and is refused rather than stored as other characters.
 */
export function toPlainUtf8(body: Buffer): Buffer {
  const encoding = encodingOf(body);
  if (encoding === "utf-32") throw new MalformedBody("the body is UTF-32 or binary; save it as UTF-8");
  if (encoding !== "utf-8") return fromUtf16(body, encoding);
  if (!isUtf8(body)) {
    throw new MalformedBody(
      "the body is not valid UTF-8; save it as UTF-8, or send binary data as a raw body",
    );
  }
  return body[0] === 0xef && body[1] === 0xbb && body[2] === 0xbf ? body.subarray(3) : body;
}

function fromUtf16(body: Buffer, encoding: Encoding): Buffer {
  try {
    return Buffer.from(new TextDecoder(encoding, { fatal: true }).decode(body));
  } catch {
    throw new MalformedBody("the body is neither valid UTF-8 nor valid UTF-16; save it as UTF-8");
  }
}
