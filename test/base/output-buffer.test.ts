import { expect, test } from "vitest";
import { OutputBuffer } from "../../src/base/output-buffer.js";

test("ending a large value does not copy it again", () => {
  const output = new OutputBuffer();
  output.string("x".repeat(1_000_000));
  const { buffer } = output;
  output.string('"}]');
  expect(output.buffer === buffer).toBe(true);
  expect(output.view().toString("latin1", 999_999)).toBe('x"}]');
});
