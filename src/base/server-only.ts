/** What the browser build throws for a function that needs files or sockets. */
export function serverOnly(name: string, needs: string): Error {
  return new Error(
    `${name} needs a server runtime (Node, Bun or Deno), because it uses ${needs}. This is Stashling's build ` +
      "for browsers and workers, where createDatabase() makes a database in memory and db.fetch serves it.",
  );
}
