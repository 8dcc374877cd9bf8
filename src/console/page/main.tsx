/** Signing in, and choosing a database and a theme. */
import { render, type VNode } from "preact";
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import { Refusal } from "./api/client.js";
import { type Connection, connect, listDatabases } from "./api/connection.js";
import { messageOf } from "./ui/format.js";
import { Button, Form, Problem } from "./ui/parts.js";
import { useLoaded } from "./ui/use-loaded.js";
import { Workspace } from "./workspace.js";

const TOKEN_KEY = "stashling.token";
const THEME_KEY = "stashling.theme";

/** Moves a token from the address bar, where others can see it, to storage that ends with the tab. */
function takeToken(): string | null {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token === null) return sessionStorage.getItem(TOKEN_KEY);
  history.replaceState(null, "", location.pathname);
  sessionStorage.setItem(TOKEN_KEY, token);
  return token;
}

function SignIn({ error, onToken }: { error: string | undefined; onToken: (token: string) => void }): VNode {
  const [token, setToken] = useState("");
  return (
    <Form class="sign-in stack" onSubmit={() => onToken(token.trim())}>
      <h1>
        <img src="console/icon.svg" alt="" width={24} height={24} />
        Stashling
      </h1>
      <p class="muted">Open the link that the server printed when it started, or enter a token.</p>
      <label class="field">
        Token
        <input
          type="password"
          required
          autocomplete="off"
          value={token}
          onInput={(event) => setToken(event.currentTarget.value)}
        />
      </label>
      <Problem message={error} />
      <button type="submit" class="primary">
        Sign in
      </button>
    </Form>
  );
}

function ThemePicker(): VNode {
  const [theme, setTheme] = useState(localStorage.getItem(THEME_KEY) ?? "auto");
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
    localStorage.setItem(THEME_KEY, theme);
  }, [theme]);
  return (
    <select aria-label="Theme" value={theme} onChange={(event) => setTheme(event.currentTarget.value)}>
      <option value="auto">Auto</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </select>
  );
}

function Databases({ root, onSignOut }: { root: Connection; onSignOut: () => void }): VNode {
  const [connection, setConnection] = useState(root);
  const [round, setRound] = useState(0);
  const [error, setError] = useState<string>();
  const { value: named } = useLoaded(() => listDatabases(root.client), [round]);
  const reload = (): void => setRound((count) => count + 1);
  // Tests make and drop databases while the page is open.
  useEffect(() => {
    addEventListener("focus", reload);
    return () => removeEventListener("focus", reload);
  }, []);
  const choose = (token: string): void => {
    setError(undefined);
    connect(token).then(setConnection, (thrown) =>
      setError(`That database cannot be opened: ${messageOf(thrown)}`),
    );
  };
  const { token } = connection.client;
  const databases = named && { main: root.client, named, openToken: token, open: choose, reload };
  return (
    <>
      <Workspace key={token} connection={connection} databases={databases}>
        {(Boolean(named?.length) || token !== root.client.token) && (
          <select aria-label="Database" value={token} onChange={(event) => choose(event.currentTarget.value)}>
            {[{ name: "main", token: root.client.token }, ...(named ?? [])].map((database) => (
              <option key={database.name} value={database.token}>
                {database.name}
              </option>
            ))}
          </select>
        )}
        <ThemePicker />
        <Button kind="quiet" onClick={onSignOut}>
          Sign out
        </Button>
      </Workspace>
      <Problem message={error} />
    </>
  );
}

function App(): VNode | null {
  // An object, so that trying the same token again is a change.
  const [attempt, setAttempt] = useState(() => ({ token: takeToken() }));
  useEffect(() => addEventListener("hashchange", () => setAttempt({ token: takeToken() })), []);
  const { value: root, error } = useLoaded(async () => {
    if (attempt.token === null) return null;
    return connect(attempt.token).catch((thrown) => {
      throw thrown instanceof Refusal && thrown.status === 401
        ? new Error("The server does not take this token.")
        : thrown;
    });
  }, [attempt]);
  const signIn = (token: string): void => {
    sessionStorage.setItem(TOKEN_KEY, token);
    setAttempt({ token });
  };
  const signOut = (): void => {
    sessionStorage.clear();
    setAttempt({ token: null });
  };
  if (root) return <Databases key={root} root={root} onSignOut={signOut} />;
  return root === null || error ? <SignIn error={error} onToken={signIn} /> : null;
}

render(<App />, document.body);
