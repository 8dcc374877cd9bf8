import * as fs from "node:fs";
import { randomToken } from "../../access/tokens.js";
import { errorCode, errorText } from "../../storage/system-errors.js";

/** A file that is written under another name, so that it appears whole or not at all. */
export class Draft {
  readonly descriptor: number;
  readonly draftPath: string;
  private readonly path: string;

  constructor(
    path: string,
    private readonly label: string,
    private readonly replaces: boolean,
  ) {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing?.isFile() === false) throw cannotWrite(label, "it is not an ordinary file");
    if (existing !== undefined && !replaces) throw alreadyExists(label);
    try {
      this.path = existing === undefined ? path : fs.realpathSync(path);
      this.draftPath = `${this.path}.${randomToken().slice(0, 8)}.tmp`;
      this.descriptor = fs.openSync(this.draftPath, "wx+", 0o600);
    } catch (error) {
      throw cannotWrite(label, errorCode(error) === "ENOENT" ? "its folder does not exist" : error);
    }
  }

  commit(isComplete: boolean): void {
    if (fs.existsSync(this.path)) {
      if (!this.replaces) throw alreadyExists(this.label);
      if (!isComplete)
        throw new Error(
          `${this.label} was left as it was, because of the problems above. To keep a partial copy, name a new file.`,
        );
    }
    fs.fsyncSync(this.descriptor);
    fs.renameSync(this.draftPath, this.path);
  }

  close(): void {
    fs.closeSync(this.descriptor);
    fs.rmSync(this.draftPath, { force: true });
  }
}

function alreadyExists(label: string): Error {
  return new Error(`${label} exists. Add --replace to overwrite it.`);
}

export function cannotWrite(label: string, error: unknown): Error {
  return new Error(`Cannot write ${label}: ${errorText(error)}`);
}
