/** The commands of a file. Each is RESP, a JSON array or a line as `redis-cli` takes it, by how it starts. */

import { parseCommand } from "../../apis/redis/json-commands.js";
import { isBinary } from "../../base/byte-text.js";
import { asBytes, type Bytes, toBuffer } from "../../base/bytes.js";
import type { Args } from "../../engine/command.js";
import { HttpError } from "../../http/http.js";
import { splitInline } from "../../resp/inline.js";
import { STRING_OVERHEAD } from "../../values/container.js";
import { printable } from "../clients/client.js";
import type { FileText } from "./text.js";

/** Files that were joined have a byte-order mark in the middle. */
const LEADING_BLANKS = /^(?:\xef\xbb\xbf|[ \t\f\v])+/;
const BLANK_OR_COMMENT = /^(?:$|#|\/\/)/;
const RESP_COUNT = /^\*[1-9]\d{0,8}$/;
const RESP_LENGTH = /^\$\d{1,9}$/;

const JSON_FORM = 'each line must be one array, as in ["SET","key","value"]';

/** The most that a word of a command takes once it is stored, besides its bytes. */
export const WORD_OVERHEAD = 100;

/** A shorter line cannot endanger the heap, however it splits. */
const LONG_LINE_BYTES = 64 * 1024;

class BadLine extends Error {
  constructor(line: number, problem: string) {
    super(`line ${line}: ${problem}`);
  }
}

export function* commandsIn(file: FileText): Iterable<[args: Args, line: number]> {
  for (let number = file.line, text = file.readLine(); text !== undefined; text = file.readLine()) {
    if (text.length > LONG_LINE_BYTES) file.memory.checkRoom(bytesToSplit(text));
    // A lone CR ends a line too. As a space, it would make one command of several.
    const lines = text.split("\r");
    file.line += lines.length - 1;
    for (const [offset, raw] of lines.entries()) {
      const line = asBytes(raw.replace(LEADING_BLANKS, ""));
      if (BLANK_OR_COMMENT.test(line)) continue;
      const at = number + offset;
      yield [line[0] === "*" ? readResp(file, line, at) : parseText(line, at), at];
    }
    number = file.line;
  }
}

/** Its words are a second copy of it, and any blank or comma may start one. */
function bytesToSplit(text: Bytes): number {
  let separators = 0;
  for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) <= 0x20 || text[at] === ",") separators++;
  return 2 * text.length + separators * STRING_OVERHEAD;
}

/** Unlike a server's parser, this checks that each value ends where its length says: editors change files. */
function readResp(file: FileText, header: Bytes, line: number): Args {
  if (!RESP_COUNT.test(header)) throw new BadLine(line, "'*' must be followed by the number of words");
  const args: Bytes[] = [];
  for (let missing = Number(header.slice(1)), bytes = 0; missing > 0; missing--) {
    const at = file.line;
    const length = file.readLine();
    if (length !== undefined && !RESP_LENGTH.test(length)) throw new BadLine(at, "expected '$' and a length");
    const word = length === undefined ? undefined : file.readBytes(Number(length.slice(1)));
    if (word === undefined) throw new BadLine(line, "the file ends in the middle of this command");
    if (!file.readEndOf(word))
      throw new BadLine(at, `the value does not have the ${length?.slice(1)} bytes stated`);
    args.push(word);
    bytes += WORD_OVERHEAD + word.length;
    file.memory.checkRoom(bytes);
  }
  return args;
}

function parseText(text: Bytes, line: number): Args {
  if (isBinary(text) || text.includes("\0"))
    throw new BadLine(line, 'it is not UTF-8 text; save the file as UTF-8, and write other bytes as "\\xff"');
  if (text[0] === "{") throw new BadLine(line, JSON_FORM);
  if (text[0] === "[") return parseJsonLine(text, line);
  const words = splitInline(text);
  if (words === undefined) throw new BadLine(line, "a quote is not closed, or no space follows it");
  return words;
}

function parseJsonLine(text: Bytes, line: number): Args {
  try {
    return parseCommand(toBuffer(text), Number.POSITIVE_INFINITY);
  } catch (thrown) {
    if (!(thrown instanceof HttpError)) throw thrown;
    throw new BadLine(line, `${printable(thrown.error)}; ${JSON_FORM}`);
  }
}
