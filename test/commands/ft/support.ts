import { createTestEngine } from "../../support/engine.js";

/** An engine with the index `i` on some hashes. `options` is what follows its name, as one text. */
export function indexed(options, documents = {}) {
  const tools = createTestEngine();
  const { call } = tools;
  call("FT.CREATE", "i", ...options.split(" "));
  for (const [key, fields] of Object.entries(documents)) {
    if (options.includes("ON JSON")) call("JSON.SET", key, "$", JSON.stringify(fields));
    else call("HSET", key, ...Object.entries(fields).flat());
  }
  const search = (query, ...more) => call("FT.SEARCH", "i", query, ...more);
  const keys = (query, ...more) =>
    search(query, "NOCONTENT", ...more)
      .slice(1)
      .sort()
      .join("");
  const info = (name) => call("FT.INFO", "i").find((_, at, all) => all[at - 1] === name);
  return { ...tools, search, keys, info };
}
