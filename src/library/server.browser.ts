import { serverOnly } from "../base/server-only.js";

export async function startServer(): Promise<never> {
  throw serverOnly("startServer", "sockets");
}
