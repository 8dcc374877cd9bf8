import { type Bytes, toText } from "../api/bytes.js";

const SIZE_UNITS = ["B", "KB", "MB", "GB", "TB"];
const TIME_UNITS: [string, number][] = [
  ["d", 86_400],
  ["h", 3600],
  ["m", 60],
  ["s", 1],
];
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s{}[\],:"]+/g;

/** Deeper levels are not indented further, so that the output stays in proportion to the input. */
const MAX_INDENT = 32;

export const byName = new Intl.Collator("en", { numeric: true });

export function formatNumber(number: number): string {
  return number.toLocaleString("en-US", { maximumFractionDigits: number < 10 ? 1 : 0 });
}

export function formatCount(count: number, one: string, many = `${one}s`): string {
  return `${formatNumber(count)} ${count === 1 ? one : many}`;
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), SIZE_UNITS.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${SIZE_UNITS[power]}`;
}

/** The two largest units. */
export function formatDuration(ms: number): string {
  let seconds = Math.ceil(ms / 1000);
  const parts: string[] = [];
  for (const [unit, size] of TIME_UNITS) {
    if (parts.length > 0 || seconds >= size) parts.push(`${Math.floor(seconds / size)}${unit}`);
    seconds %= size;
  }
  return parts.slice(0, 2).join(" ") || "0s";
}

export function formatTime(ms: number): string {
  const time = new Date(ms);
  return `${time.toTimeString().slice(0, 8)}.${`${time.getMilliseconds()}`.padStart(3, "0")}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Undefined unless the bytes are a JSON object or array. */
export function prettyDocument(bytes: Bytes): string | undefined {
  return /^\s*[[{]/.test(bytes) ? prettyJson(toText(bytes) ?? "") : undefined;
}

/** Undefined unless the text is JSON. Only white space changes: parsing would round large integers. */
export function prettyJson(text: string): string | undefined {
  try {
    JSON.parse(text);
  } catch {
    return undefined;
  }
  let depth = 0;
  const lineBreak = (): string => `\n${"  ".repeat(Math.min(depth, MAX_INDENT))}`;
  const tokens = Array.from(text.matchAll(JSON_TOKEN), ([token]) => {
    if (token === "{" || token === "[") depth++;
    else if (token === "}" || token === "]") depth--;
    else if (token !== ",") return token === ":" ? ": " : token;
    return "}]".includes(token) ? lineBreak() + token : token + lineBreak();
  });
  return tokens.join("");
}

/** In local time. Swedish is the locale that writes dates as ISO 8601 does. */
export function formatDate(ms: number): string {
  return new Date(ms).toLocaleString("sv-SE");
}

export function formatMicroseconds(microseconds: number): string {
  return microseconds < 1000 ? `${microseconds} µs` : `${formatNumber(microseconds / 1000)} ms`;
}

/** ASCII letters only: `toLowerCase` would take the bytes of UTF-8 for Latin-1 letters. */
export function foldCase(bytes: Bytes): Bytes {
  return bytes.replace(/[A-Z]+/g, (run) => run.toLowerCase());
}
