/** A target that writes down the commands it is sent. */
import * as fs from "node:fs";
import type { Writable } from "node:stream";
import { asBytes } from "../../base/bytes.js";
import type { Args } from "../../engine/command.js";
import { type Answer, bytesIn, type Client } from "./client.js";
import { cannotWrite, Draft } from "./draft.js";
import { Pipeline } from "./pipeline.js";
import { encode } from "./wire.js";

type Format = (commands: Args[]) => Buffer;

class StreamClient implements Client {
  readonly isFile = true;
  private readonly pipeline = new Pipeline<Args>((commands) => this.write(commands), bytesIn);

  constructor(
    readonly label: string,
    private readonly stream: Writable,
    private readonly format: Format,
  ) {
    // Each write's callback is given the error as well.
    stream.on("error", () => undefined);
  }

  send(commands: readonly Args[]): Promise<Answer[]> {
    return this.pipeline.send(commands);
  }

  async close(): Promise<void> {
    if (this.stream !== process.stdout) await new Promise((resolve) => this.stream.end(resolve));
  }

  private write(commands: Args[]): Promise<Answer[]> {
    return new Promise((resolve, reject) =>
      this.stream.write(this.format(commands), (error) =>
        error ? reject(cannotWrite(this.label, error)) : resolve(commands.map(() => asBytes("OK"))),
      ),
    );
  }
}

class DraftClient extends StreamClient {
  constructor(
    label: string,
    private readonly draft: Draft,
    format: Format,
  ) {
    super(label, fs.createWriteStream(draft.draftPath, { fd: draft.descriptor, autoClose: false }), format);
  }

  async commit(isComplete: boolean): Promise<void> {
    this.draft.commit(isComplete);
  }

  override async close(): Promise<void> {
    this.draft.close();
  }
}

export function writeCommandFile(
  path: string,
  label: string,
  replaces: boolean,
  format: Format = encode,
): Client {
  if (path === "-") return new StreamClient(label, process.stdout, format);
  // A pipe or a device must be written to, not replaced.
  if (fs.statSync(path, { throwIfNoEntry: false })?.isFile() === false)
    return new StreamClient(label, fs.createWriteStream(path), format);
  return new DraftClient(label, new Draft(path, label, replaces), format);
}
