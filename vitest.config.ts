import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/browser/**", "test/package/**"],
    // The engine has no module-level state, so files can share a worker and import the source once.
    isolate: false,
    // Vitest would spare a core, which is half of a small machine.
    maxWorkers: "100%",
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // A busy machine can stall a worker for longer than the default second.
    expect: { poll: { interval: 2, timeout: 30_000 } },
  },
});
