const FAR = 4_102_444_800_000;

/** Commands that make one key of each type, named by a prefix and the type, with every feature that is stored. */
export function everyType(prefix: string) {
  return [
    ["SET", `${prefix}string`, "\0\xff\xc1 bytes", "PXAT", FAR],
    ["SET", `${prefix}long`, "\xe9".repeat(200)],
    ["SETBIT", `${prefix}bitmap`, 23, 1],
    ["PFADD", `${prefix}hyperloglog`, "a", "b", "c"],
    ["HSET", `${prefix}hash`, "kept", "1", "perishable", "2"],
    ["HPEXPIREAT", `${prefix}hash`, FAR, "FIELDS", 1, "perishable"],
    ["RPUSH", `${prefix}list`, "a", "", "c"],
    ["SADD", `${prefix}set`, "a", "b"],
    ["ZADD", `${prefix}zset`, "-inf", "low", 1.5, "middle", "1e100", "high"],
    ["XADD", `${prefix}stream`, "1-1", "f", "a"],
    ["XADD", `${prefix}stream`, "2-1", "f", "deleted"],
    ["XADD", `${prefix}stream`, "18446744073709551615-0", "f", "b"],
    ["XDEL", `${prefix}stream`, "2-1"],
    ["XGROUP", "CREATE", `${prefix}stream`, "group", 0],
    ["XREADGROUP", "GROUP", "group", "alice", "COUNT", 1, "STREAMS", `${prefix}stream`, ">"],
    [
      "JSON.SET",
      `${prefix}json`,
      "$",
      '{"a":[1,2.5,3.0,null,true,false],"b":{"c":9007199254740993,"d":"x"}}',
    ],
    ["ARSET", `${prefix}array`, 5, "five"],
    ["ARSET", `${prefix}array`, "9007199254740993", "far"],
    ["VECTOR.CREATE", `${prefix}vector`, "DIM", 2, "METRIC", "COSINE"],
    ["VECTOR.ADD", `${prefix}vector`, "a", "VALUES", 2, 0.5, -3],
    [
      "SEARCH.CREATE",
      `${prefix}search`,
      ..."ON HASH PREFIX 1".split(" "),
      `${prefix}hash`,
      "SCHEMA",
      "kept",
      "U64",
    ],
    ["SEARCH.REINDEX", `${prefix}search`],
    [
      "SEARCH.CREATE",
      `${prefix}skipping`,
      "SKIPINITIALSCAN",
      "ON",
      "STREAM",
      `${prefix}stream`,
      "SCHEMA",
      "f",
      "TEXT",
    ],
    ["SEARCH.ALIASADD", `${prefix}alias`, `${prefix}search`],
    ["SEARCH.ALIASADD", `${prefix}gone`, `${prefix}search`],
    ["SEARCH.ALIASDEL", `${prefix}gone`],
    ["FT.CREATE", `${prefix}ft`, "PREFIX", 1, `${prefix}hash`, "SCHEMA", "kept", "TAG"],
    ["FT.ALTER", `${prefix}ft`, "SCHEMA", "ADD", "title", "TEXT"],
    ["FT.CREATE", `${prefix}dropped`, "SCHEMA", "n", "NUMERIC"],
    ["FT.ALIASADD", `${prefix}alias`, `${prefix}dropped`],
    ["FT.ALIASUPDATE", `${prefix}alias`, `${prefix}ft`],
    ["FT.ALIASADD", `${prefix}gone`, `${prefix}ft`],
    ["FT.ALIASDEL", `${prefix}gone`],
    ["FT.DROPINDEX", `${prefix}dropped`],
  ];
}

/** Requests that make vector indexes, which are no keys, with every feature that is stored and every logged write. */
export function everyVectorWrite(): [path: string, body?: unknown, method?: string][] {
  const records = [..."abcde"].map((id, n) => ({
    id,
    vector: [n, 0.1],
    sparseVector: { indices: [n], values: [0.3] },
    metadata: { n },
    data: id,
  }));
  return [
    ["/_/vector-indexes", { name: "dropped" }],
    ["/_/vector-indexes/dropped", undefined, "DELETE"],
    [
      "/_/vector-indexes",
      { name: "h", type: "HYBRID", similarityFunction: "EUCLIDEAN", sparseEmbeddingModel: "BM25" },
    ],
    ["/_/vector/default/upsert", { id: "a", vector: [1, 2] }],
    ...["", "old", "emptied", "gone"].map((namespace) => [`/_/vector/h/upsert/${namespace}`, records]),
    ["/_/vector/h/update", { id: "b", metadata: { m: 1 }, metadataUpdateMode: "PATCH" }],
    ["/_/vector/h/delete", { filter: "n = 0 OR n = 4" }],
    ["/_/vector/h/rename-namespace", { namespace: "old", newNamespace: "new" }],
    ["/_/vector/h/reset/emptied"],
    ["/_/vector/h/delete-namespace/gone"],
  ];
}
