/** A target that writes an RDB file. Commands build each key in a scratch engine, which it leaves once whole. */
import { readSync } from "node:fs";
import { asBytes, type Bytes } from "../../base/bytes.js";
import { COMMANDS } from "../../commands/index.js";
import type { Args } from "../../engine/command.js";
import { Engine } from "../../engine/engine.js";
import { ReplyError } from "../../engine/reply.js";
import { Crc64 } from "../../rdb/crc64.js";
import { TYPE, USUAL_VERSION } from "../../rdb/format.js";
import { RdbFileWriter } from "../../rdb/write-file.js";
import { hasRdbForm, rdbTypeOf, versionFor } from "../../rdb/write-value.js";
import { hashOf } from "../../values/tables/hash-index.js";
import { Bins, writeAt } from "../files/bins.js";
import type { Answer, Client, Entry } from "./client.js";
import { cannotWrite, Draft } from "./draft.js";
import { LocalClient } from "./local.js";

const OK = asBytes("OK");
const NO_PLACE = new ReplyError("ERR an RDB file has no place for it; a .resp file has");

const KEY_BINS = 1024;
const CHECKSUM_READ_BYTES = 1024 * 1024;

export class RdbFileClient implements Client {
  readonly isFile = true;
  private readonly engine = new Engine(COMMANDS);
  private readonly scratch: LocalClient;
  private readonly draft: Draft;
  private readonly writer = new RdbFileWriter();
  /** Where each key's record lies. */
  private readonly records = new Bins(KEY_BINS);
  private writtenBytes = 0;
  private keyspace = 0;
  private version = USUAL_VERSION;
  private hasJson = false;

  constructor(
    path: string,
    readonly label: string,
    replaces: boolean,
    private readonly onWarning: (text: string) => void,
  ) {
    this.draft = new Draft(path, label, replaces);
    this.scratch = new LocalClient(label, this.engine);
    this.writer.header(this.version);
  }

  async send(commands: readonly Args[]): Promise<Answer[]> {
    if (commands.every(buildsKey)) return this.scratch.send(commands);
    return commands.map((args) => this.answer(args));
  }

  refusalOf(type: string): string | undefined {
    return hasRdbForm(type)
      ? undefined
      : `its type, ${JSON.stringify(type)}, cannot be written to an RDB file`;
  }

  finishKey(key: Bytes): void {
    const entry = this.scratch.entryOf(key);
    if (entry !== undefined) this.accept(key, entry);
    this.engine.atomically(() => this.engine.keyspace(0).remove(key));
  }

  accept(key: Bytes, { value, deadline }: Entry): boolean {
    const { writer, keyspace } = this;
    const type = rdbTypeOf(value);
    this.version = Math.max(this.version, versionFor(type));
    this.hasJson ||= type === TYPE.module;
    writer.select(keyspace);
    const start = this.size;
    for (const _pause of writer.key(key, value, deadline)) if (writer.hasPiece) this.flush();
    this.records.add(hashOf(key) & (KEY_BINS - 1), [asBytes(`${keyspace} ${key}`), start, this.size - start]);
    if (writer.hasPiece) this.flush();
    return true;
  }

  async commit(isComplete: boolean): Promise<void> {
    const { writer, label } = this;
    writer.end();
    this.flush();
    // Only now is the version known.
    writer.header(this.version);
    this.write(writer.take(), 0);
    this.blankRepeats();
    this.write(this.checksum(), this.writtenBytes);
    this.draft.commit(isComplete);
    if (this.version > USUAL_VERSION)
      this.onWarning(
        `${label} has RDB version ${this.version}, because fields of its hashes have TTLs. It needs Redis 7.4 or later; for Valkey, copy to the server's URL instead.`,
      );
    if (this.hasJson)
      this.onWarning(`${label} holds JSON documents. It needs Redis 8, or the RedisJSON module.`);
  }

  async close(): Promise<void> {
    this.records.close();
    this.draft.close();
    await this.scratch.close();
  }

  private get size(): number {
    return this.writtenBytes + this.writer.output.length;
  }

  private answer(args: Args): Answer {
    const name = COMMANDS.find(args)?.name;
    if (name === "select") this.keyspace = Number(args[1]);
    else if (name === "function|load") this.writer.library(args[args.length - 1]);
    else return NO_PLACE;
    return OK;
  }

  private flush(): void {
    const { output } = this.writer;
    this.write(output.view(), this.writtenBytes);
    this.writtenBytes += output.length;
    output.clear();
  }

  private write(bytes: Buffer, position: number): void {
    try {
      writeAt(this.draft.descriptor, bytes, position);
    } catch (error) {
      throw cannotWrite(this.label, error);
    }
  }

  /** SCAN may give a key of a busy server twice, and Redis refuses a file that has one twice. */
  private blankRepeats(): void {
    for (let bin = 0; bin < KEY_BINS; bin++) {
      const latest = new Map<unknown, number[]>();
      for (const [name, ...place] of this.records.rows(bin)) {
        const earlier = latest.get(name);
        latest.set(name, place as number[]);
        if (earlier === undefined) continue;
        this.writer.blank(earlier[1]);
        this.write(this.writer.take(), earlier[0]);
      }
    }
  }

  private checksum(): Buffer {
    const checksum = new Crc64();
    const chunk = Buffer.allocUnsafe(CHECKSUM_READ_BYTES);
    for (let position = 0, length = 1; length > 0; position += length) {
      length = readSync(this.draft.descriptor, chunk, 0, chunk.length, position);
      checksum.update(chunk.subarray(0, length));
    }
    return checksum.digest();
  }
}

function buildsKey(args: Args): boolean {
  const found = COMMANDS.find(args);
  return (
    found !== undefined && !found.isInternal && found.group !== "search" && found.keysIn(args).length > 0
  );
}
