import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { Redis } from "@upstash/redis";
import { expect, onTestFinished, test } from "vitest";
import { FREE_PORTS, runCli, serveCli } from "../support/cli.js";
import { tempDir } from "../support/folders.js";

/** Holds a port, unless something else already does. */
async function occupy(port) {
  const server = createServer().listen(port, "127.0.0.1");
  onTestFinished(() => void server.close());
  return once(server, "listening").then(
    () => server.address().port,
    () => port,
  );
}

test("data and tokens are still there after kill -9, in a directory that git ignores", async () => {
  const cwd = tempDir();
  const first = await serveCli(FREE_PORTS, { cwd });
  await new Redis({ url: first.url, token: first.token }).set("greeting", { text: "héllo" }, { ex: 1000 });
  first.child.kill("SIGKILL");
  await first.ended;

  const second = await serveCli(["serve", ...FREE_PORTS], { cwd });
  const redis = new Redis({ url: second.url, token: first.token });
  expect(await redis.get("greeting")).toEqual({ text: "héllo" });
  expect(await redis.ttl("greeting")).toBeGreaterThan(900);
  expect(second.output.stdout.split("\n").filter((line) => !/^(#.*|[A-Z_]+=\S+|)$/.test(line))).toEqual([]);
  expect(statSync(join(cwd, ".stashling/tokens.json")).mode & 0o777).toBe(0o600);
  expect(readFileSync(join(cwd, ".stashling/.gitignore"), "utf8")).toBe("*\n");
});

test.each(["SIGINT", "SIGTERM"])("%s ends the server cleanly, even with a stream open", async (signal) => {
  const { child, ended, url, token } = await serveCli(FREE_PORTS);
  const stream = await fetch(`${url}/subscribe/news?_token=${token}`);
  child.kill(signal);
  await stream.text().catch(() => {});
  expect(await ended).toMatchObject({ code: 0, stderr: "" });
});

test("each flag has a variable, and a variable that says no is no", async () => {
  const cwd = tempDir();
  const env = {
    STASHLING_PORT: "0",
    STASHLING_NO_RESP: "1",
    STASHLING_MEMORY: "true",
    STASHLING_TOKEN: "mine",
  };
  const server = await serveCli([], { cwd, env: { ...env, STASHLING_STRICT: "false", STASHLING_HOST: "" } });
  expect(server).toMatchObject({ token: "mine", redisUrl: undefined });
  expect(server.output.stdout).not.toContain("strict");
  expect(existsSync(join(cwd, ".stashling"))).toBe(false);
});

test("the banner reads back as the variables that `run` sets", async () => {
  const { output, url } = await serveCli([...FREE_PORTS, "--token", "ab#cd", "--readonly-token", "it's"]);
  const pasted = parseEnv(output.stdout);
  expect(pasted).toMatchObject({
    UPSTASH_REDIS_REST_TOKEN: "ab#cd",
    KV_REST_API_URL: url,
    KV_REST_API_TOKEN: "ab#cd",
    KV_REST_API_READ_ONLY_TOKEN: "it's",
  });
  const { stdout } = await runCli(["run", "--", process.execPath, "-p", "Object.keys(process.env).join()"]);
  expect(stdout.trim().split(",").sort()).toEqual([...Object.keys(pasted), "PATH"].sort());
});

test("variables from a CRLF file with quotes mean what they say", async () => {
  const [cwd, HOME] = [tempDir(), tempDir()];
  const env = {
    HOME,
    STASHLING_DIR: '"~/data"\r',
    STASHLING_PORT: '"0"\r',
    STASHLING_NO_RESP: "true\r",
    STASHLING_TOKEN: "mine\r",
    STASHLING_LOAD: "\r",
  };
  expect(await serveCli([], { cwd, env })).toMatchObject({ token: "mine", redisUrl: undefined });
  expect([readdirSync(cwd), readdirSync(HOME)]).toEqual([[], ["data"]]);
});

test("--hide-tokens keeps them out of the banner", async () => {
  const { output } = await serveCli([...FREE_PORTS, "--memory", "--token", "s3cret", "--hide-tokens"]);
  expect(output.stdout).toContain("is ready");
  expect(output.stdout).not.toContain("s3cret");
});

test.each(["--port", "--resp-port"])("a taken %s stops start-up with the remedy", async (flag) => {
  const port = await occupy(0);
  const { code, stderr } = await runCli([...FREE_PORTS, flag, `${port}`]);
  expect(code).toBe(1);
  expect(stderr).toContain(
    `port ${port} on 127.0.0.1 is in use. Stop the program that has it, or choose another with ${flag}`,
  );
});

test("the default RESP port gives way when it is taken", async () => {
  await occupy(6379);
  const { output, redisUrl } = await serveCli(["--port", "0", "--memory"]);
  expect(output.stdout).toContain("Port 6379 is in use");
  expect(new URL(redisUrl).port).not.toBe("6379");
});

test.each([
  [["--max-memory", "lots"], "--max-memory must be a size such as 512mb"],
  [["--port", "70000"], "--port must be a port from 1 to 65535"],
  [["--memory", "--dir", "x"], "--dir must be left out in memory mode"],
  [["--tls-cert", "cert.pem"], "--tls-key must be given along with the certificate"],
  [["--tls-cert", "a", "--tls-key", "b"], "TLS needs a PEM certificate in a and its key in b: ENOENT"],
  [["--token", "t", "--readonly-token", "t"], "--readonly-token must be different from the token"],
  [["--load", "$SEEDS/a.resp"], "No shell has expanded its variable"],
  [["srve"], "unknown command 'srve'"],
  [["--strict", "run", "--", "true"], "'run' must come first, as in: stashling run [options]"],
  [["check", "data"], "To name the directory, use --dir <path>."],
])("%j is refused", async (args, message) => {
  const { code, stderr } = await runCli(args);
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(message) });
});

test("--version is the package's", async () => {
  const { version } = JSON.parse(readFileSync("package.json", "utf8"));
  expect((await runCli(["--version"])).stdout).toBe(`${version}\n`);
});

test("writes get an error before Node's heap limit would kill the server", async () => {
  const { url, token } = await serveCli([...FREE_PORTS, "--memory"], {
    env: { NODE_OPTIONS: "--max-old-space-size=64" },
  });
  const redis = new Redis({ url, token });
  const fill = async () => {
    for (let batch = 0; batch < 400; batch++) {
      await redis.mset(
        Object.fromEntries(Array.from({ length: 5000 }, (_, index) => [`${batch}:${index}`, "v".repeat(64)])),
      );
    }
  };
  await expect(fill()).rejects.toThrow("OOM command not allowed when the data nears Node's heap limit");
  expect(await redis.dbsize()).toBeGreaterThan(100_000);
  await redis.flushall();
  expect(await redis.set("k", "v")).toBe("OK");
});
