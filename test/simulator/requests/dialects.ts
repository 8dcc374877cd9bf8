import type { RequestMaker } from "../world.js";

export default ((g, database) => {
  const key = g.key();
  const values = g.many(1, 3, () => g.pick(1, "1", null, "C:\\new"));
  const [path, body] = g.pick(
    [`/_/lightkv/list/${g.pick("write", "add", "remove")}`, { key, values }],
    ["/_/lightkv/item/write", { key, value: values[0] }],
    [`/_/kv/${database}/hashes/set`, { key, field: "f", value: { values } }],
    [
      `/_/kv/${database}/${g.pick("pipeline", "transaction")}`,
      [
        ["RPUSH", key, ...values],
        ["INCR", g.key()],
      ],
    ],
  );
  if (g.chance(0.2)) return { method: g.pick("GET", "DELETE"), path: `/_/kv/${database}/keys/${key}` };
  return { path, body: JSON.stringify(body) };
}) satisfies RequestMaker;
