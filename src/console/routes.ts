/** Serves the console's page. It holds no data, so it needs no token: the page asks for one. */
import type { HttpRequest, HttpResponse, Service } from "../http/service.js";

export const CONSOLE_PATH = "/_/console";

/** Where the page asks what the REST API does not tell. These need a token, and a service of their own. */
export const INSPECTION_PATHS = ["feed", "cost", "tree"].map((name) => `${CONSOLE_PATH}/${name}`);

const FILES = new Map([
  ["", { name: "index.html", type: "text/html" }],
  ["/main.js", { name: "main.js", type: "text/javascript" }],
  ["/main.css", { name: "main.css", type: "text/css" }],
  ["/icon.svg", { name: "icon.svg", type: "image/svg+xml" }],
]);

/** Trusted types make the browser refuse every way of turning text into markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

/** The build writes this module, and nothing loads it before the first request. */
function readAsset(name: string): string {
  return (require("#console-page") as Record<string, string>)[name];
}

function serve({ method, path }: HttpRequest): HttpResponse | undefined {
  if (method !== "GET") return undefined;
  const rest = path.slice(CONSOLE_PATH.length);
  // The page's links are relative, so that it also works behind a proxy that adds a prefix.
  if (rest === "/") return { status: 308, headers: ["Location", "../console"], body: "" };
  const file = FILES.get(rest);
  if (file === undefined) return undefined;
  const headers = {
    "Content-Type": `${file.type}; charset=utf-8`,
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
  };
  return { status: 200, headers: Object.entries(headers).flat(), body: readAsset(file.name) };
}

export const CONSOLE_SERVICE: Service = { paths: [CONSOLE_PATH], serve };
