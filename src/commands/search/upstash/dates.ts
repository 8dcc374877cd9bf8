import { asBytes, type Bytes } from "../../../base/bytes.js";
import { Refusal } from "../../../base/refusal.js";

const RFC_3339 =
  /^(\d{4}-\d\d-(\d\d))[Tt ]((?:[01]\d|2[0-3]):[0-5]\d):([0-5]\d|60)(\.\d+)?([Zz]|[+-](?:[01]\d|2[0-3]):[0-5]\d)$/;

/** Unix milliseconds, with any finer part as a fraction. */
export function parseDate(text: string): number | undefined {
  const match = RFC_3339.exec(text);
  if (match === null) return undefined;
  const [, date, day, time, seconds, fraction = ".0", zone] = match;
  // JavaScript takes the 30th of February for a day in March.
  if (new Date(date).getUTCDate() !== Number(day)) return undefined;
  return (
    Date.parse(`${date}T${time}:00${zone.toUpperCase()}`) + Number(seconds) * 1000 + Number(`${fraction}e3`)
  );
}

export function formatDate(milliseconds: number): Bytes {
  const date = new Date(Math.floor(milliseconds));
  if (Number.isNaN(date.getTime())) throw new Refusal(`${milliseconds} milliseconds is no date`);
  const micros = Math.min(999, Math.round((milliseconds - date.getTime()) * 1000));
  const text = `${date.toISOString().slice(0, -1)}${String(micros).padStart(3, "0")}`;
  return asBytes(`${text.replace(/\.?0*$/, "")}Z`);
}
