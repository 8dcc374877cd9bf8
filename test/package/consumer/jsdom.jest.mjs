/** @jest-environment jsdom */
import { startServer } from "stashling";

// Jest asks for the export condition `browser` here, and not for `node`. Only bundlers ask for `module` too.
test("an import is the build for Node", async () => {
  const server = await startServer();
  expect(server.db.call("PING")).toBe("PONG");
  await server.close();
});
