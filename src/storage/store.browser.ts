import { serverOnly } from "../base/server-only.js";

export async function openStore(): Promise<never> {
  throw serverOnly("openDatabase", "files");
}
