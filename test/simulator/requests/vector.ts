import type { RequestMaker } from "../world.js";

/** The Upstash Vector API. Resumable queries only begin, since the twin's copy of the data has none open. */
export default ((g) => {
  const index = g.pick("default", "default", "hybrid");
  const namespace = g.pick("", "", "a", "b");
  const vectors = () => ({
    vector: g.many(2, g.pick(2, 2, 2, 3), () => g.pick(0, 0.1, -1, 2)),
    sparseVector: index === "hybrid" ? { indices: [g.int(0, 2)], values: [g.int(1, 3)] } : undefined,
  });
  const record = () => ({
    id: g.key(),
    ...vectors(),
    metadata: { n: g.int(0, 2) },
    data: g.pick("é", undefined),
  });
  const filter = `n >= ${g.int(0, 2)}`;
  const reading = { includeVectors: true, includeMetadata: true, includeData: true };
  const post = (route, body = {}) => ({ path: `/_/vector/${index}/${route}`, body: JSON.stringify(body) });
  const upsert = post(`upsert/${namespace}`, g.many(1, 3, record));
  const settings = {
    name: "hybrid",
    type: "HYBRID",
    dimension: 2,
    embeddingModel: "words",
    sparseEmbeddingModel: "BM25",
  };
  const create = { path: "/_/vector-indexes", body: JSON.stringify(settings) };
  return g.pick(
    ...[upsert, upsert, upsert, upsert, upsert, create, create],
    post(`upsert-data/${namespace}`, { id: g.key(), data: g.pick("red apples", "green pears") }),
    post(`update/${namespace}`, { ...record(), metadataUpdateMode: g.pick("PATCH", "OVERWRITE") }),
    post(`delete/${namespace}`, g.pick({ ids: [g.key()] }, { prefix: "k1" }, { filter })),
    post(`${g.pick("query", "resumable-query")}/${namespace}`, { ...vectors(), ...reading, filter, topK: 2 }),
    post(`range/${namespace}`, { cursor: g.int(0, 2), limit: 2, ...reading }),
    post(g.pick("info", "reset?all", `reset/${namespace}`, `delete-namespace/${namespace}`)),
    post("rename-namespace", { namespace, newNamespace: "b", deleteExisting: g.chance(0.5) }),
    { method: g.pick("GET", "DELETE"), path: `/_/vector-indexes${g.pick("", `/${index}`)}` },
  );
}) satisfies RequestMaker;
