import { expect, test } from "vitest";
import { ROOT } from "../support/folders.js";
import { run } from "./support.js";

test.runIf(process.platform === "linux")("the HTTP back ends keep their contract on Node 24", () => {
  // The build is there already.
  const { stdout } = run(ROOT, "npm", "run", "--ignore-scripts", "test:node24");
  expect(stdout).toContain("passed");
});
