import { assignment, comment } from "../base/env-file.js";
import { VERSION } from "../base/version.js";
import { CONSOLE_PATH } from "../console/routes.js";
import type { Server, ServerOptions } from "../library/api.js";
import type { Listeners } from "../server/listeners.js";

const BACKEND_NAMES = { uws: "uWebSockets.js", node: "node:http" };

/** Every line is a variable or a comment, so that the whole banner can be pasted into an `.env` file. */
export function banner(
  server: Server,
  { http, resp }: Listeners,
  options: ServerOptions,
  showsTokens: boolean,
): string {
  const { dir, fsync = "everysec", respPort, strict } = options;
  const data = dir === undefined ? "in memory only" : `in ${dir} (fsync ${fsync})`;
  const notes = [
    `Stashling ${VERSION} is ready${strict ? " in strict mode" : ""}. Data is ${data}.`,
    `REST on port ${http.port} (${BACKEND_NAMES[http.backend]})${resp ? `, RESP on port ${resp.port}` : ""}.`,
  ];
  if (resp !== undefined && respPort !== 0 && resp.port !== respPort) {
    notes.push(
      `Port ${respPort} is in use, perhaps by Redis, so RESP took a free one. --resp-port fixes it.`,
    );
  }
  const fragment = showsTokens ? `#token=${encodeURIComponent(server.token)}` : "";
  notes.push(`Console: ${server.url}${CONSOLE_PATH}${fragment}`);
  const variables = Object.entries(server.env).map(([name, value]) => assignment(name, value));
  return `${[...notes.map(comment), ...(showsTokens ? ["", ...variables] : [])].join("\n")}\n`;
}
