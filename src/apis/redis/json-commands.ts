/** Commands from a JSON body, with Upstash's words for what is wrong with one. The body is spoiled. */

import type { Bytes } from "../../base/bytes.js";
import type { Args } from "../../engine/command.js";
import { NO_ROOM_TO_WORK } from "../../engine/limits/heap-guard.js";
import { hasRoomToGrow, MIN_CHECKED_BYTES } from "../../engine/limits/heap-room.js";
import { ReplyError } from "../../engine/reply.js";
import { MalformedBody, toPlainUtf8 } from "../../http/body-encoding.js";
import { HttpError } from "../../http/http.js";
import {
  CLOSE_ARRAY,
  COMMA,
  END,
  JsonScanner,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
} from "../../http/json-scanner.js";

/** A command of a pipeline, or why it is none. The others still run. */
export type Row = Args | ReplyError;

const MAX_PIPELINE_COMMANDS = 1_000_000;

/** An argument on the heap, with its share of its command's list. */
const ARGUMENT_BYTES = 96;

const NULL_ARGUMENT = new ReplyError("ERR null args are not supported");
const ARRAY_ARGUMENT = new ReplyError('ERR unsupported arg type: "[": json.Delim');
const OBJECT_ARGUMENT = new ReplyError('ERR unsupported arg type: "{": json.Delim');
const EMPTY_COMMAND = new ReplyError("ERR empty command");
const EMPTY_PIPELINE_COMMAND = new ReplyError("ERR empty pipeline command");

export function parseCommand(body: Buffer, maxArguments: number): Args {
  try {
    const reader = new CommandReader(toPlainUtf8(body), maxArguments);
    const first = reader.peek();
    if (first !== OPEN_ARRAY) throw new HttpError(400, first === END ? "EOF" : "expected JSON array");
    const row = reader.command(EMPTY_COMMAND);
    reader.finish();
    if (row instanceof ReplyError) throw new HttpError(400, row);
    return row;
  } catch (thrown) {
    throw explained(thrown, "ERR failed to parse command");
  }
}

/** `maxArguments` holds for the whole body, because all of it is in memory before any of it runs. */
export function parsePipeline(body: Buffer, maxArguments: number): Row[] {
  try {
    const reader = new CommandReader(toPlainUtf8(body), maxArguments);
    const rows = reader.commands();
    reader.finish();
    if (rows.length === 0) throw new HttpError(400, "ERR empty pipeline request");
    return rows;
  } catch (thrown) {
    throw explained(thrown, "ERR failed to parse pipeline request");
  }
}

export function tooManyArguments(maxArguments: number): HttpError {
  return new HttpError(413, `ERR the request has more than the limit of ${maxArguments} arguments`);
}

function explained(thrown: unknown, summary: string): unknown {
  return thrown instanceof MalformedBody ? new HttpError(400, `${summary}: ${thrown.cause}`) : thrown;
}

class CommandReader extends JsonScanner {
  private argumentCount = 0;
  private uncheckedBytes = 0;

  constructor(
    input: Buffer,
    private readonly maxArguments: number,
  ) {
    super(input);
  }

  commands(): Row[] {
    const rows: Row[] = [];
    this.expect(OPEN_ARRAY, "an array of commands");
    if (this.accept(CLOSE_ARRAY)) return rows;
    do {
      if (rows.push(this.command(EMPTY_PIPELINE_COMMAND)) > MAX_PIPELINE_COMMANDS) {
        throw new HttpError(
          413,
          `ERR the request has more than the limit of ${MAX_PIPELINE_COMMANDS} commands`,
        );
      }
    } while (this.accept(COMMA));
    this.expect(CLOSE_ARRAY, "',' or ']'");
    return rows;
  }

  command(ifEmpty: ReplyError): Row {
    this.expect(OPEN_ARRAY, "a command as an array");
    if (this.accept(CLOSE_ARRAY)) return ifEmpty;
    const args: Bytes[] = [];
    let error: ReplyError | undefined;
    do {
      if (++this.argumentCount > this.maxArguments) throw tooManyArguments(this.maxArguments);
      const argument = this.argument();
      if (typeof argument === "string") this.count(args.push(argument), argument);
      else error ??= argument;
    } while (this.accept(COMMA));
    this.expect(CLOSE_ARRAY, "',' or ']'");
    return error ?? args;
  }

  finish(): void {
    if (this.peek() !== END) throw this.unexpected("nothing after the array");
  }

  private count(position: number, argument: Bytes): void {
    this.uncheckedBytes += ARGUMENT_BYTES + argument.length;
    if (this.uncheckedBytes < MIN_CHECKED_BYTES) return;
    this.uncheckedBytes = 0;
    if (!hasRoomToGrow(position)) throw new HttpError(413, NO_ROOM_TO_WORK);
  }

  private argument(): Bytes | ReplyError {
    const first = this.peek();
    if (first === QUOTE) return this.string();
    if (first === OPEN_ARRAY || first === OPEN_OBJECT) {
      this.skipValue();
      return first === OPEN_ARRAY ? ARRAY_ARGUMENT : OBJECT_ARGUMENT;
    }
    const literal = this.literal();
    return literal === "null" ? NULL_ARGUMENT : literal;
  }
}
