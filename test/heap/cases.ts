/**
 * For each kind of data, the commands whose work or reply grows with it. `fill` is a line of Lua that runs until
 * the heap is full. Across a wire a command must give its reply, unless its line starts with `?`: such a one
 * needs much memory of its own, and may be refused. Words in braces are repeated many times, with # counting.
 */
const ALL = 9_999_999;
const WHOLE = ["DUMP k", "? COPY k copy", "MEMORY USAGE k SAMPLES 0", "RENAME k other", "DEL k", "UNLINK k"];
const SORTS = ["? SORT k ALPHA", "? SORT_RO k BY nosort GET # GET #", "? SORT k BY nosort STORE copy"];
const SCHEMA = "ON HASH PREFIX 1 doc: SCHEMA text TEXT n U64 FAST";
const FT_SCHEMA = "ON HASH PREFIX 1 doc: SCHEMA text TEXT n NUMERIC SORTABLE tag TAG";
const AREA = "0 0 9000 km WITHCOORD WITHDIST";

export const FILLS = {
  stream: {
    prepare: ["XGROUP CREATE k g 0 MKSTREAM"],
    fill: "call('XADD', 'k', i, 'f', 'v')",
    quick: ["XRANGE k - +", "? XREADGROUP GROUP g c STREAMS k >"],
    full: [
      "XREADGROUP GROUP g c NOACK STREAMS k >",
      ...[
        "XREVRANGE k + -",
        "XREAD STREAMS k 0",
        "? XREAD COUNT 100 STREAMS {k} {0}",
        "XINFO STREAM k FULL COUNT 0",
      ],
      ...[
        "XTRIM k MAXLEN 0",
        "XTRIM k MAXLEN 0 ACKED",
        "? XADD k MAXLEN 1 * f v",
        "? XCLAIM k g c 0 {#} FORCE",
      ],
      ...["? XDEL k {#}", ...WHOLE],
    ],
  },
  "pending entries": {
    prepare: ["XGROUP CREATE k g 0 MKSTREAM"],
    fill: "call('XADD', 'k', i, 'f', 'v') call('XREADGROUP', 'GROUP', 'g', 'c', 'STREAMS', 'k', '>')",
    full: [
      ...[`XPENDING k g - + ${ALL}`, "XINFO STREAM k FULL COUNT 0", "XREADGROUP GROUP g c STREAMS k 0"],
      ...[`XAUTOCLAIM k g d 0 0 COUNT ${ALL}`, "XGROUP DELCONSUMER k g c", "XGROUP DESTROY k g"],
      ...["XTRIM k MAXLEN 0 DELREF", ...WHOLE],
    ],
  },
  consumers: {
    prepare: ["XGROUP CREATE k g 0 MKSTREAM"],
    fill: "call('XGROUP', 'CREATECONSUMER', 'k', 'g', i) call('XGROUP', 'CREATE', 'k', i, 0)",
    full: ["XINFO CONSUMERS k g", "XINFO GROUPS k", "XINFO STREAM k FULL", "XPENDING k g"],
  },
  "JSON objects": {
    prepare: ["JSON.SET k $ []"],
    fill: `call('JSON.ARRAPPEND', 'k', '$', '{"a":1,"b":[true],"c":"x"}')`,
    quick: ["JSON.GET k", "JSON.RESP k", "? JSON.GET k $..*", "? JSON.NUMINCRBY k $..a 1"],
    full: [
      ...[
        "JSON.GET k INDENT ---- NEWLINE - . .[0]",
        "JSON.MGET k k k $",
        "? JSON.TYPE k $..*",
        "? JSON.OBJKEYS k $.*",
      ],
      ...[
        "? JSON.OBJLEN k $..*",
        "? JSON.ARRLEN k $..*",
        "? JSON.STRLEN k $..*",
        "? JSON.DEBUG MEMORY k $..*",
      ],
      ...["? JSON.ARRINDEX k $..b 1", "? JSON.SET k $.*.a [[],[],{}]", '? JSON.MERGE k $.* {"d":[{}]}'],
      ...[
        "? JSON.MSET k $.*.a [[],{}]",
        "? JSON.ARRAPPEND k $..b {}",
        "? JSON.ARRPOP k $..b",
        "? JSON.TOGGLE k $..*",
      ],
      ...[
        '? JSON.STRAPPEND k $..c "y"',
        "? JSON.NUMMULTBY k $..a 2",
        "? JSON.CLEAR k $..*",
        "? JSON.DEL k $..a",
      ],
      ...["? JSON.FORGET k $.*", "JSON.ARRTRIM k $ 1 1", ...WHOLE],
    ],
  },
  "JSON numbers": {
    prepare: ["JSON.SET k $ []"],
    fill: "call('JSON.ARRAPPEND', 'k', '$', 1, 2, 3, 4, 5, 6, 7, 8, 9, 0.5)",
    full: [
      "JSON.GET k",
      "JSON.RESP k",
      "? JSON.GET k $.*",
      "? JSON.ARRINSERT k $ 0 1",
      "JSON.ARRTRIM k $ 1 -2",
    ],
  },
  keys: {
    fill: "call('SET', i, '', 'EX', 9999)",
    full: [
      ...[
        "KEYS *",
        `SCAN 0 COUNT ${ALL} WITHTYPE`,
        "? MGET {#}",
        "? DEL {#}",
        "? EXISTS {#}",
        "? MSET {n# v}",
      ],
      ...["? SADD s {#}", "? ZADD z {# #}", "? HSET h {# v}", "? RPUSH l {#}", "? JSON.MSET {j# $ 1}"],
      ...["FLUSHALL", "FLUSHDB", "SWAPDB 0 1"],
    ],
    onlyResp: ["? WATCH {#}", "? SUBSCRIBE {#}", "? PSUBSCRIBE {#}", "? SSUBSCRIBE {#}"],
  },
  "long strings": {
    fill: "if i % 1000 == 0 then call('APPEND', i / 1000, string.rep('x', 500000)) end",
    full: [`MGET${" 1 2 3 4".repeat(50)}`, "DUMP 1", "? BITOP OR copy 1 2 3"],
  },
  list: {
    fill: "call('RPUSH', 'k', i, 'x', i, 'x')",
    full: [
      ...[
        "LRANGE k 0 -1",
        "? LPOS k x COUNT 0",
        `LPOP k ${ALL}`,
        `RPOP k ${ALL}`,
        `LMPOP 1 k LEFT COUNT ${ALL}`,
      ],
      ...["LREM k 0 x", "LTRIM k 1 1", "? LINSERT k AFTER none v", ...SORTS, ...WHOLE],
    ],
    onlyResp: [`BLMPOP 1 1 k RIGHT COUNT ${ALL}`],
  },
  hash: {
    fill: "call('HSET', 'k', i, '')",
    full: [
      ...["HGETALL k", "HKEYS k", "HVALS k", `HSCAN k 0 COUNT ${ALL}`, "HRANDFIELD k -2000000 WITHVALUES"],
      ...["? HRANDFIELD k 300000", "? HMGET k {#}", "? HDEL k {#}", ...WHOLE],
    ],
  },
  set: {
    prepare: ["SADD few 1 2 x"],
    fill: "call('SADD', 'k', i)",
    full: [
      ...["SMEMBERS k", `SSCAN k 0 COUNT ${ALL}`, "SRANDMEMBER k -3000000", "? SRANDMEMBER k 400000"],
      ...[
        "? SUNION few k",
        "? SINTER k k",
        "? SDIFF k few",
        "? SINTERCARD 2 k k",
        "? SUNIONSTORE copy few k",
      ],
      ...["? SINTERSTORE copy k k", "? SDIFFSTORE copy k few", `SPOP k ${ALL}`, "? SPOP k 400000"],
      ...["? ZUNION 2 k few WITHSCORES", "? ZUNIONSTORE copy 1 k", ...SORTS, ...WHOLE],
    ],
  },
  "sorted set": {
    fill: "call('GEOADD', 'k', i % 997 / 99, i % 991 / 99, i)",
    full: [
      ...["ZRANGE k 0 -1 WITHSCORES", "? ZUNIONSTORE copy 1 k", `? GEORADIUS_RO k ${AREA} ASC`],
      ...[
        "ZREVRANGE k 0 -1 WITHSCORES",
        "ZRANGEBYSCORE k -inf +inf WITHSCORES",
        "ZREVRANGEBYSCORE k +inf -inf",
      ],
      ...[
        "ZRANGEBYLEX k - +",
        "ZREVRANGEBYLEX k + -",
        `ZSCAN k 0 COUNT ${ALL}`,
        "ZRANDMEMBER k -999999 WITHSCORES",
      ],
      ...[
        "? ZUNION 2 k k WITHSCORES",
        "? ZINTER 2 k k WITHSCORES",
        "? ZDIFF 2 k none WITHSCORES",
        "? ZINTERCARD 2 k k",
      ],
      ...[
        "? ZINTERSTORE copy 1 k",
        "? ZDIFFSTORE copy 1 k",
        "? ZRANGESTORE copy k 0 -1",
        `? GEORADIUS k ${AREA}`,
      ],
      ...["? GEORADIUSBYMEMBER k 1 9000 km STORE copy", "? GEORADIUSBYMEMBER_RO k 1 9000 km WITHCOORD"],
      ...["? GEOSEARCH k FROMMEMBER 1 BYRADIUS 9000 km DESC WITHHASH", "? GEOPOS k {#}"],
      ...["? GEOSEARCHSTORE copy k FROMMEMBER 1 BYRADIUS 9000 km", `ZPOPMIN k ${ALL}`, `ZPOPMAX k ${ALL}`],
      ...[`ZMPOP 1 k MAX COUNT ${ALL}`, "ZREMRANGEBYRANK k 0 -1", "ZREMRANGEBYSCORE k -inf +inf"],
      ...["ZREMRANGEBYLEX k - +", ...SORTS, ...WHOLE],
    ],
    onlyResp: [`BZMPOP 1 1 k MIN COUNT ${ALL}`],
  },
  "hashes to index": {
    fill: "call('HSET', 'doc:' .. i, 'text', 'kite w' .. i .. ' v' .. i .. ' u' .. i, 'n', i)",
    full: [`? SEARCH.CREATE docs ${SCHEMA}`, `? FT.CREATE docs ${FT_SCHEMA}`],
  },
  "indexed hashes": {
    prepare: [`SEARCH.CREATE docs ${SCHEMA}`],
    fill: "call('HSET', 'doc:' .. i, 'text', 'kite w' .. i, 'n', i)",
    full: [
      'SEARCH.QUERY docs {"text":"kite"} LIMIT 1000 OFFSET 10000',
      '? SEARCH.COUNT docs {"text":{"$regex":"w[12].*"}}',
      '? SEARCH.AGGREGATE docs {} {"a":{"$terms":{"field":"n","size":60000}}}',
      '? SEARCH.AGGREGATE docs {} {"a":{"$percentiles":{"field":"n"}},"b":{"$cardinality":{"field":"n"}}}',
      "? SEARCH.REINDEX docs",
      "SEARCH.DROP docs",
    ],
  },
  "hashes under FT.CREATE": {
    prepare: [`FT.CREATE docs ${FT_SCHEMA}`],
    fill: "call('HSET', 'doc:' .. i, 'text', 'kite w' .. i, 'n', i, 'tag', i)",
    full: [
      "? FT.SEARCH docs kite SORTBY n LIMIT 0 1000000",
      "? FT.AGGREGATE docs * LOAD * SORTBY 2 @n DESC MAX 1000000",
      "? FT.AGGREGATE docs * GROUPBY 1 @tag REDUCE TOLIST 1 @text AS texts",
      "? FT.AGGREGATE docs * LOAD * WITHCURSOR COUNT 10",
      "? FT.TAGVALS docs tag",
      "? FT.ALTER docs SCHEMA ADD more TEXT",
      "? FT.DROPINDEX docs DD",
    ],
  },
  vectors: {
    prepare: ["VECTOR.CREATE k DIM 2 METRIC COSINE"],
    fill: "call('VECTOR.ADD', 'k', i, 'VALUES', 2, i, 1)",
    full: ["VECTOR.QUERY k TOPK 1000 VALUES 2 1 1", "VECTOR.DROP k", ...WHOLE],
  },
  array: {
    fill: "call('ARSET', 'k', i * 5000, i)",
    full: [
      ...[
        "ARSCAN k 0 99999999999",
        "ARGREP k - + GLOB * WITHVALUES",
        "? ARGETRANGE k 0 999999",
        "ARINFO k FULL",
      ],
      ...[
        `? ARLASTITEMS k ${ALL}`,
        "AROP k 0 99999999999 SUM",
        `? ARRING k ${ALL} v`,
        "ARDELRANGE k 0 99999999999",
      ],
      ...WHOLE,
    ],
  },
};

const EVERYTHING = { includeVectors: true, includeMetadata: true, includeData: true };

/** For the internal commands behind the vector API, by its paths. */
export const VECTOR_REQUESTS = [
  ["range", { cursor: "", limit: ALL }],
  ["range", { cursor: "", limit: ALL, ...EVERYTHING }],
  ["query", { vector: [1, 1], topK: ALL }],
  ["query", { vector: [1, 1], topK: ALL, filter: "id > 0", ...EVERYTHING }],
  ["resumable-query", { vector: [1, 1], topK: ALL, maxIdle: 9 }],
  ["fetch", { prefix: "1", ...EVERYTHING }],
  ["delete", { filter: "id >= 0" }],
];

/**
 * The commands that are not swept, and why they need not be. Those that take constant time and a fixed number
 * of arguments go without saying. A star stands for any ending.
 */
export const BOUNDED = {
  "work in proportion to their arguments, for which dispatch asks the heap": `
    set getex delex msetnx hmset hexpire hpexpire hexpireat hpexpireat httl hpttl hexpiretime hpexpiretime hpersist
    hgetdel hgetex hsetex lpush lpushx rpushx lindex lset blpop brpop lmove blmove rpoplpush brpoplpush srem
    smismember touch randomkey expire pexpire expireat pexpireat object|* xsetid xdelex xackdel xack xgroup|create
    xgroup|setid xgroup|createconsumer zrem zmscore zrank zrevrank bzpopmin bzpopmax geoadd geohash geodist armget
    arset armset arinsert ardel vector.create vector.add vector.get unsubscribe punsubscribe sunsubscribe
    vindex|create vindex|upsert vindex|update vindex|random`,
  "work in buffers outside the heap": `
    setrange getrange substr lcs setbit bitcount bitpos bitfield bitfield_ro pfadd pfcount pfmerge pfdebug pfselftest`,
  "describe or drop things, and take little for each": `
    acl|* client|* command command|* config|* latency|* memory|* module|* pubsub|* slowlog|* auth ping hello quit info monitor
    shutdown save wait waitaof replconf search.describe search.waitindexing search.listindexes search.listaliases
    ft.info ft._list ft.alias* ft.cursor|*
    vindex|list vindex|info vindex|drop vindex|reset vindex|delete-namespace vindex|rename-namespace
    vindex|resumable-query-next vindex|resumable-query-end`,
  "have tests of their own on a small heap": `
    exec eval eval_ro evalsha evalsha_ro fcall fcall_ro script|* function|* bgsave bgrewriteaof restore sync`,
};
