// How spreadsheets spell numbers, truth values and dates, and how a cell is kept from being a formula.
import type { DateOrder, DecimalMark } from "../row.ts";

const FORMULA_START = /^['\s]*[=+\-@＝＋－＠]|^'*[\t\r]/;

/** An apostrophe in front makes a spreadsheet take the cell as text. `unescapeCell` undoes exactly this. */
export function escapeCell(text: string): string {
  return FORMULA_START.test(text) ? `'${text}` : text;
}

/** Also reads `="007"`, by which some programs protect leading zeros. */
export function unescapeCell(cell: string): string {
  if (cell[0] === "'" && FORMULA_START.test(cell.slice(1))) return cell.slice(1);
  return (cell[0] === "=" && /^="([^"]*)"$/.exec(cell)?.[1]) || cell;
}

const TRUTH = new Map([
  ...["true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"].map((word) => [word, true] as const),
  ...["false", "falsch", "faux", "falso", "onwaar"].map((word) => [word, false] as const),
]);

export function readBoolean(cell: string): boolean | undefined {
  return cell.length <= 10 ? TRUTH.get(cell.toLowerCase()) : undefined;
}

export const isBoolean = (cell: string): boolean => readBoolean(cell) !== undefined;

// No leading zero, no plus and no unsigned exponent: those are postcodes, phone numbers and part codes.
// A plain space groups digits only before a fraction, for the same reason.
const numberPattern = (mark: string, group: string): RegExp =>
  new RegExp(
    `^([-−]?)(0|[1-9]\\d*|[1-9]\\d{0,2}(?:[${group}'’\\u00a0\\u202f]\\d{3})+|[1-9]\\d{0,2}(?: \\d{3})+(?=[${mark}]))` +
      `(?:[${mark}](\\d+))?([eE][+-]\\d+)?$`,
  );
const NUMBER = { ".": numberPattern(".", ","), ",": numberPattern(",", ".") };

/** The number as JSON spells it, if the cell is one under this decimal mark. */
export function readNumber(cell: string, mark: DecimalMark): string | undefined {
  const parts = NUMBER[mark].exec(cell);
  if (!parts) return undefined;
  const [, sign, whole = "", fraction, exponent = ""] = parts;
  // 10.100.200.100 is an address.
  if (fraction === undefined && whole.split(".").length === 4) return undefined;
  return `${sign ? "-" : ""}${whole.replace(/\D/g, "")}${fraction ? `.${fraction}` : ""}${exponent}`;
}

/** A date in ISO 8601, under each order of day and month that gives a real one. */
export type DateReadings = Partial<Record<DateOrder, string>> & { shortYear?: boolean };

const MONTHS = "january february march april may june july august september october november december".split(" ");
const ISO = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?)?$/;
const WITH_TIME = /^(.+?)(?:,? (\d{1,2}):(\d\d)(?::(\d\d))?(?:\s?([ap])m)?)?$/i;
const YEAR_FIRST = /^(\d{4})([/-])(\d{1,2})\2(\d{1,2})$/;
// Dots or dashes with a short year are as likely to be a version or a code.
const YEAR_LAST = /^(\d{1,2})([/.-])(\d{1,2})\2((?:1[89]|2[01])\d\d|(?<=\/|^\d\d\.\d\d\.)\d\d)$/;
const DAY_THEN_NAME = /^(\d{1,2})[ -]([a-z]{3,9})\.?[ -](\d{4}|\d\d)$/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.? (\d{1,2}),? (\d{4})$/i;

export const isIsoDate = (cell: string): boolean => ISO.test(cell);

const monthNamed = (name = ""): number => MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
const twoDigits = (value: number | string): string => String(value).padStart(2, "0");

function isoDay(yearText = "", month: number | string = 0, day: number | string = 0): string | undefined {
  // Spreadsheets read 00 to 29 as this century.
  const year = Number(yearText) + (yearText.length > 2 ? 0 : Number(yearText) < 30 ? 2000 : 1900);
  const text = `${year}-${twoDigits(month)}-${twoDigits(day)}`;
  return new Date(`${text}T00:00Z`).getUTCDate() === Number(day) ? text : undefined;
}

function readDay(text: string): DateReadings | undefined {
  const either = (day: string | undefined, year = ""): DateReadings => ({
    dmy: day,
    mdy: day,
    shortYear: year.length === 2,
  });
  let parts = YEAR_FIRST.exec(text);
  if (parts) return either(isoDay(parts[1], parts[3], parts[4]));
  parts = DAY_THEN_NAME.exec(text);
  if (parts) return either(isoDay(parts[3], monthNamed(parts[2]), parts[1]), parts[3]);
  parts = NAME_THEN_DAY.exec(text);
  if (parts) return either(isoDay(parts[3], monthNamed(parts[1]), parts[2]));
  parts = YEAR_LAST.exec(text);
  if (!parts) return undefined;
  const [, first, separator, second, year] = parts;
  // Nobody writes the month first with dots.
  const mdy = separator === "." ? undefined : isoDay(year, first, second);
  return { dmy: isoDay(year, second, first), mdy, shortYear: year?.length === 2 };
}

export function readDate(cell: string): DateReadings | undefined {
  if (cell.length > 40) return undefined;
  if (ISO.test(cell)) return { dmy: cell, mdy: cell };
  const [, dayText = "", hours, minutes, seconds = "00", half] = WITH_TIME.exec(cell) ?? [];
  const day = readDay(dayText);
  if (!day || !(day.dmy ?? day.mdy)) return undefined;
  if (hours === undefined) return day;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : Number(hours);
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  const time = `T${twoDigits(hour)}:${minutes}:${seconds}`;
  return { ...day, dmy: day.dmy && day.dmy + time, mdy: day.mdy && day.mdy + time };
}
