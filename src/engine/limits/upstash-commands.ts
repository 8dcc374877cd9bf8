/** The commands in Upstash's reference. Strict mode refuses every other. */
export const UPSTASH_COMMANDS = `
  acl|cat acl|deluser acl|genpass acl|gentoken acl|getuser acl|list acl|load acl|log acl|resttoken
  acl|save acl|setuser acl|users acl|whoami append arcount ardel ardelrange arget argetrange argrep arinfo
  arinsert arlastitems arlen armget armset arnext arop arring arscan arseek arset auth bitcount bitfield
  bitfield_ro bitop bitpos blmove blmpop blpop brpop brpoplpush bzmpop bzpopmax bzpopmin client|getname
  client|id client|info client|list client|setinfo client|setname command config|get config|set copy
  dbsize decr decrby del delex digest discard dump echo eval eval_ro evalsha evalsha_ro exec exists expire
  expireat expiretime fcall fcall_ro flushall flushdb function|delete function|flush function|kill
  function|list function|load function|stats geoadd geodist geohash geopos georadius georadius_ro
  georadiusbymember georadiusbymember_ro geosearch geosearchstore get getbit getdel getex getrange getset
  hdel hello hexists hexpire hexpireat hexpiretime hget hgetall hgetdel hgetex hincrby hincrbyfloat hkeys
  hlen hmget hmset hpersist hpexpire hpexpireat hpexpiretime hpttl hrandfield hscan hset hsetex hsetnx
  hstrlen httl hvals incr incrby incrbyfloat info json.arrappend json.arrindex json.arrinsert json.arrlen
  json.arrpop json.arrtrim json.clear json.debug|help json.debug|memory json.del json.forget json.get
  json.merge json.mget json.mset json.numincrby json.nummultby json.objkeys json.objlen json.resp json.set
  json.strappend json.strlen json.toggle json.type keys lindex linsert llen lmove lmpop lpop lpos lpush
  lpushx lrange lrem lset ltrim memory|usage mget monitor mset msetnx multi persist pexpire pexpireat
  pexpiretime pfadd pfcount pfmerge ping psetex psubscribe pttl publish pubsub|channels pubsub|numpat
  pubsub|numsub punsubscribe quit randomkey rename renamenx reset restore rpop rpoplpush rpush rpushx sadd
  scan scard script|exists script|flush script|kill script|load sdiff sdiffstore search.aggregate
  search.aliasadd search.aliasdel search.count search.create search.describe search.drop
  search.listaliases search.listindexes search.query search.reindex search.waitindexing select set setbit
  setex setnx setrange sinter sintercard sinterstore sismember smembers smismember smove spop srandmember
  srem sscan strlen subscribe substr sunion sunionstore time touch ttl type unlink unsubscribe unwatch
  vector.add vector.count vector.create vector.del vector.drop vector.get vector.info vector.query wait
  waitaof watch xack xackdel xadd xautoclaim xclaim xdel xdelex xgroup|create xgroup|createconsumer
  xgroup|delconsumer xgroup|destroy xgroup|setid xinfo|consumers xinfo|groups xinfo|stream xlen xpending
  xrange xread xreadgroup xrevrange xtrim zadd zcard zcount zdiff zdiffstore zincrby zinter zintercard
  zinterstore zlexcount zmpop zmscore zpopmax zpopmin zrandmember zrange zrangebylex zrangebyscore
  zrangestore zrank zrem zremrangebylex zremrangebyrank zremrangebyscore zrevrange zrevrangebylex
  zrevrangebyscore zrevrank zscan zscore zunion zunionstore
`;
