/** A target that writes down the commands it is sent. */
import * as fs from "node:fs";
import type { Writable } from "node:stream";
import { randomToken } from "../../access/tokens.js";
import { asBytes } from "../../base/bytes.js";
import type { Args } from "../../engine/command.js";
import { errorCode, errorText } from "../../storage/system-errors.js";
import { type Answer, bytesIn, type Client } from "./client.js";
import { Pipeline } from "./pipeline.js";
import { encode } from "./wire.js";

class StreamClient implements Client {
  readonly isFile = true;
  private readonly pipeline = new Pipeline<Args>((commands) => this.write(commands), bytesIn);

  constructor(
    readonly label: string,
    private readonly stream: Writable,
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
      this.stream.write(encode(commands), (error) =>
        error ? reject(cannotWrite(this.label, error)) : resolve(commands.map(() => asBytes("OK"))),
      ),
    );
  }
}

/** Writes under another name, so that the file appears whole or not at all. */
class DraftClient extends StreamClient {
  constructor(
    label: string,
    private readonly path: string,
    private readonly replaces: boolean,
    private readonly draft = `${path}.${randomToken().slice(0, 8)}.tmp`,
    private readonly descriptor = fs.openSync(draft, "wx", 0o600),
  ) {
    super(label, fs.createWriteStream(draft, { fd: descriptor, autoClose: false }));
  }

  async commit(isComplete: boolean): Promise<void> {
    if (fs.existsSync(this.path)) {
      if (!this.replaces) throw alreadyExists(this.label);
      if (!isComplete)
        throw new Error(
          `${this.label} was left as it was, because of the problems above. To keep a partial copy, name a new file.`,
        );
    }
    fs.fsyncSync(this.descriptor);
    fs.renameSync(this.draft, this.path);
  }

  override async close(): Promise<void> {
    fs.closeSync(this.descriptor);
    fs.rmSync(this.draft, { force: true });
  }
}

export function writeCommandFile(path: string, label: string, replaces: boolean): Client {
  if (path === "-") return new StreamClient(label, process.stdout);
  const existing = fs.statSync(path, { throwIfNoEntry: false });
  // A pipe or a device must be written to, not replaced.
  if (existing?.isFile() === false) return new StreamClient(label, fs.createWriteStream(path));
  if (existing !== undefined && !replaces) throw alreadyExists(label);
  try {
    return new DraftClient(label, existing === undefined ? path : fs.realpathSync(path), replaces);
  } catch (error) {
    throw cannotWrite(label, errorCode(error) === "ENOENT" ? "its folder does not exist" : error);
  }
}

function alreadyExists(label: string): Error {
  return new Error(`${label} exists. Add --replace to overwrite it.`);
}

function cannotWrite(label: string, error: unknown): Error {
  return new Error(`Cannot write ${label}: ${errorText(error)}`);
}
