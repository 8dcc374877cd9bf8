import { expect, onTestFinished, test, vi } from "vitest";
import { Connections } from "../../src/http/backends/direct/connections.js";
import { startApi, TOKEN } from "../http/support.js";
import { useBrowser } from "./support.js";

const open = useBrowser();

test("a page's requests to another origin, preflight included, need no help from node:http", async () => {
  const handOver = vi.spyOn(Connections.prototype, "handOver");
  onTestFinished(() => handOver.mockRestore());
  const [home, api] = [await startApi("node"), await startApi("node")];
  const page = await open(`${home.url}/ping?_token=${TOKEN}`);
  const init = {
    method: "POST",
    headers: { Authorization: `Bearer ${TOKEN}`, "Content-Type": "application/json" },
    body: '[["INCR","n"]]',
  };
  const send = async ([url, options]) => (await fetch(url, options)).json();
  expect(await page.evaluate(send, [`${api.url}/pipeline`, init])).toEqual([{ result: 1 }]);
  expect(handOver).not.toHaveBeenCalled();
});
