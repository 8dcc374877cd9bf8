import type { RequestMaker } from "../world.js";

/** The forms of Upstash's API that carry one command. */
export default ((g) => {
  const value = g.pick("C:\\new", '{"a":"b"}', "é\n", "1");
  return g.pick(
    { path: "/", body: JSON.stringify([g.pick("SET", "APPEND", "RPUSH"), g.key(), value]) },
    { path: `/set/${g.key()}?PX=${g.pick(40, 1000)}`, body: value },
    { method: "GET", path: `/append/${g.key()}/${encodeURIComponent(value)}` },
    { method: "GET", path: `/get/${g.key()}` },
    { path: "/", body: '["GET", "unfinished\\n' },
  );
}) satisfies RequestMaker;
