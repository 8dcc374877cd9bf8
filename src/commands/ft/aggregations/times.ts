/** Times in expressions: seconds since 1970, always in UTC. */
import { asBytes, type Bytes } from "../../../base/bytes.js";

const DAY_MS = 86_400_000;
const DAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const MONTHS = "January February March April May June July August September October November December".split(
  " ",
);

function padded(number: number, width = 2, filler = "0"): string {
  return `${number}`.padStart(width, filler);
}

/** From 0. */
export function dayOfYear(date: Date): number {
  return Math.floor((date.getTime() - new Date(date).setUTCMonth(0, 1)) / DAY_MS);
}

/** An ISO week belongs to the year that has its Thursday. */
function thursdayOf(date: Date): Date {
  return new Date(date.getTime() + (4 - (date.getUTCDay() || 7)) * DAY_MS);
}

/** The conversions of C's `strftime`. A string is another format. */
const CONVERSIONS: Record<string, string | ((date: Date) => string | number)> = {
  a: (date) => DAYS[date.getUTCDay()].slice(0, 3),
  A: (date) => DAYS[date.getUTCDay()],
  b: (date) => MONTHS[date.getUTCMonth()].slice(0, 3),
  B: (date) => MONTHS[date.getUTCMonth()],
  c: "%a %b %e %T %Y",
  C: (date) => padded(Math.floor(date.getUTCFullYear() / 100)),
  d: (date) => padded(date.getUTCDate()),
  D: "%m/%d/%y",
  e: (date) => padded(date.getUTCDate(), 2, " "),
  F: "%Y-%m-%d",
  g: (date) => padded(thursdayOf(date).getUTCFullYear() % 100),
  G: (date) => thursdayOf(date).getUTCFullYear(),
  h: "%b",
  H: (date) => padded(date.getUTCHours()),
  I: (date) => padded(date.getUTCHours() % 12 || 12),
  j: (date) => padded(dayOfYear(date) + 1, 3),
  k: (date) => padded(date.getUTCHours(), 2, " "),
  l: (date) => padded(date.getUTCHours() % 12 || 12, 2, " "),
  m: (date) => padded(date.getUTCMonth() + 1),
  M: (date) => padded(date.getUTCMinutes()),
  n: "\n",
  p: (date) => (date.getUTCHours() < 12 ? "AM" : "PM"),
  r: "%I:%M:%S %p",
  R: "%H:%M",
  s: (date) => date.getTime() / 1000,
  S: (date) => padded(date.getUTCSeconds()),
  t: "\t",
  T: "%H:%M:%S",
  u: (date) => date.getUTCDay() || 7,
  U: (date) => padded(Math.floor((dayOfYear(date) + 7 - date.getUTCDay()) / 7)),
  V: (date) => padded(Math.floor(dayOfYear(thursdayOf(date)) / 7) + 1),
  w: (date) => date.getUTCDay(),
  W: (date) => padded(Math.floor((dayOfYear(date) + 7 - ((date.getUTCDay() + 6) % 7)) / 7)),
  x: "%D",
  X: "%T",
  y: (date) => padded(date.getUTCFullYear() % 100),
  Y: (date) => date.getUTCFullYear(),
  z: "+0000",
  Z: "GMT",
  "%": () => "%",
};

/** As in C, a conversion that is not known stays as it is. */
export function formatTime(date: Date, format: string): Bytes {
  const text = format.replace(/%(.)/g, (whole, letter: string) => {
    const conversion = CONVERSIONS[letter] ?? (() => whole);
    return typeof conversion === "string" ? formatTime(date, conversion) : `${conversion(date)}`;
  });
  return asBytes(text);
}
