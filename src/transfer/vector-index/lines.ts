/** An index as JSON Lines: a heading, and then a record on each line, with its `namespace` unless that is the default. */
import { asBytes, type Bytes, EMPTY, fromText, toBuffer } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import { NO_LIMITS } from "../../engine/limits/session-limits.js";
import { errorText } from "../../storage/system-errors.js";
import { isNumber } from "../../values/json/number.js";
import { parseJson } from "../../values/json/parse.js";
import { isObject, isString, type JsonObject } from "../../values/json/value.js";
import { writeCommandFile } from "../clients/file.js";
import { DataFiles } from "../files/data-files.js";
import type { FileText } from "../files/text.js";
import { PAGE_RECORDS } from "./remote.js";
import {
  type Heading,
  type IndexSource,
  type IndexTarget,
  memberOf,
  type Page,
  toJson,
  toPlain,
} from "./sides.js";

const NAMESPACE = asBytes("namespace");
const LEADING_BLANKS = /^(?:\xef\xbb\xbf|[ \t\r])+/;

export async function writeLines(
  path: string,
  label: string,
  replaces: boolean,
  heading: Heading | undefined,
): Promise<IndexTarget> {
  const file = writeCommandFile(path, label, replaces, (groups) =>
    toBuffer(
      asBytes(
        groups
          .flat()
          .map((line) => `${line}\n`)
          .join(""),
      ),
    ),
  );
  if (heading !== undefined) await file.send([[fromText(JSON.stringify(heading))]]);
  return {
    holds: async ({ records }) => records.map(() => false),
    async write({ namespace, records }) {
      if (namespace !== EMPTY) for (const record of records) record.set(NAMESPACE, namespace);
      await file.send([records.map(toJson)]);
    },
    commit: async (isComplete) => file.commit?.(isComplete),
    close: () => file.close(),
  };
}

export class LineSource implements IndexSource {
  readonly heading: Heading | undefined;
  private readonly files: DataFiles;
  private text: FileText | undefined;
  private next: JsonObject | undefined;

  constructor(
    path: string,
    private readonly label: string,
  ) {
    this.files = new DataFiles(path);
    try {
      this.next = this.read();
      if (this.next === undefined) throw new Error(`Cannot read ${label}: it is empty`);
      const hasHeading = isObject(memberOf(this.next, "index")) && memberOf(this.next, "id") === undefined;
      this.heading = hasHeading ? toPlain(this.next as JsonObject) : undefined;
      if (hasHeading) this.next = this.read();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  *pages(): Iterable<Page> {
    let page = { namespace: EMPTY, records: [] as JsonObject[] };
    for (; this.next !== undefined; this.next = this.read()) {
      const namespace = this.takeNamespace(this.next);
      if (namespace !== page.namespace || page.records.length === PAGE_RECORDS) {
        yield page;
        page = { namespace, records: [] };
      }
      page.records.push(this.next);
    }
    yield page;
  }

  close(): void {
    this.files.close();
  }

  private takeNamespace(record: JsonObject): Bytes {
    const [id, namespace = EMPTY] = [memberOf(record, "id"), memberOf(record, NAMESPACE)];
    if (!isNumber(id) && !(isString(id) && id !== EMPTY)) throw this.badLine("the record has no id");
    if (!isString(namespace)) throw this.badLine("the namespace is no string");
    record.delete(NAMESPACE);
    return namespace;
  }

  /** The next line that is not blank. */
  private read(): JsonObject | undefined {
    try {
      this.text ??= this.files.text(NO_LIMITS);
      let line: string | undefined;
      do line = this.text.readLine()?.replace(LEADING_BLANKS, "");
      while (line === "");
      if (line === undefined) return undefined;
      if (!line.startsWith("{")) throw new Refusal('expected a record, as in {"id":"a","vector":[1,2]}');
      return parseJson(asBytes(line)).value as JsonObject;
    } catch (thrown) {
      throw thrown instanceof Refusal
        ? this.badLine(thrown.reason)
        : new Error(`Cannot read ${this.label}: ${errorText(thrown)}`);
    }
  }

  private badLine(reason: string): Error {
    return new Error(`Cannot read ${this.label}, line ${(this.text as FileText).line - 1}: ${reason}`);
  }
}
