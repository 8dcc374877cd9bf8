import { quoteBytes } from "../../base/byte-text.js";
import type { Bytes } from "../../base/bytes.js";
import { ReplyError } from "../../engine/reply.js";
import { type Answer, ask, fieldsOf, isUnknownCommand, nodesOf, printable } from "../clients/client.js";
import type { Copying } from "./extra.js";

export async function copyLibraries({ source, target, report, match, replace }: Copying): Promise<void> {
  const listed = await ask(source.client, "FUNCTION", "LIST", "WITHCODE");
  if (listed instanceof ReplyError) {
    if (match === undefined && !isUnknownCommand(listed))
      report.problem(`Function libraries were not copied: the source answered: ${printable(listed)}`);
    return;
  }
  for (const library of (listed as Answer[]).map(fieldsOf)) {
    const name = `The function library ${quoteBytes(library.get("library_name") as Bytes)}`;
    if (match !== undefined) {
      report.warn(`${name} is left out, because --match copies only keys.`);
      continue;
    }
    const words = [...(replace || target.isFile ? ["REPLACE"] : []), library.get("library_code") as Bytes];
    const answers = await Promise.all(nodesOf(target).map((node) => ask(node, "FUNCTION", "LOAD", ...words)));
    const refusal = answers.find((answer) => answer instanceof ReplyError);
    if (refusal === undefined) report.summary.libraries++;
    else report.problem(`${name} was not copied: the target answered: ${printable(refusal)}`);
  }
}
