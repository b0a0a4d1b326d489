// What every cell of a column has in common. A type is chosen for the column, never for one cell, so that 01234 and
// 98765 in a column of postcodes are both text.
import { quote } from "../../core/errors.ts";
import { parseJson } from "../json/parse.ts";
import { exactNumber } from "../numbers.ts";
import { DATE_ORDERS, type DateOrder, type DecimalMark, orBadRow } from "../row.ts";
import { isBoolean, isIsoDate, readDate, readNumber } from "./spellings.ts";

const SHORT_INTEGER = /^(0|-?[1-9]\d{0,14})$/;
const AMOUNT = /^[-(]?\p{Sc}? ?(0|[1-9]\d*)([.,]\d+)*(\s?[\p{Sc}%)-])?$/u;
/** The years 2000 to 2049, as a spreadsheet counts days. */
const DAY_NUMBERS = { from: 36_526, to: 54_789 };

/** Which of two readings fit every cell so far, and the first cell on which they disagree. */
export class Readings<Choice extends string> {
  choices: readonly Choice[];
  doubt: string | undefined;
  /** The first cell that left no reading. */
  misfit: string | undefined;

  constructor(choices: readonly Choice[]) {
    this.choices = choices;
  }

  add(read: (choice: Choice) => string | undefined, where: () => string): void {
    const values = this.choices.map(read);
    if (values.includes(undefined)) this.choices = this.choices.filter((_, index) => values[index] !== undefined);
    else if (values.length > 1 && values[0] !== values[1]) this.doubt ??= where();
    if (this.choices.length === 0) this.misfit ??= where();
  }
}

/** A long number is as likely an account or a card as an amount, so it makes its column text. */
function plainNumber(cell: string, mark: DecimalMark): string | undefined {
  const text = readNumber(cell, mark);
  const isLong = text !== undefined && (/^-?\d{16,}$/.test(text) || typeof exactNumber(text) !== "number");
  return isLong ? undefined : text;
}

/** How many different numbers of a column are remembered. */
const REMEMBERED_NUMBERS = 10_000;

/** Finds cells that differ only by zeros at the end, as the versions 1.1 and 1.10 do. */
class NumberSpellings {
  /** Two such cells. */
  clash: string | undefined;
  readonly #byShortest = new Map<string, string>();
  readonly #fractionLengths = new Set<number>();
  #padded: string | undefined;

  add(cell: string): void {
    const [, whole, fraction = ""] = (!this.clash && /^(-?\d{1,15})(?:[.,](\d{1,15}))?$/.exec(cell)) || [];
    // In 1,000 the mark may group digits.
    if (whole === undefined || fraction === "000") return;
    const digits = fraction.replace(/0+$/, "");
    this.#fractionLengths.add(fraction.length);
    if (digits !== fraction) this.#padded ??= cell;
    const shortest = `${whole}.${digits}`;
    const earlier = this.#byShortest.get(shortest) ?? cell;
    if (earlier.length !== cell.length) this.clash = `${quote(earlier)} and ${quote(cell)}`;
    if (this.#byShortest.size < REMEMBERED_NUMBERS) this.#byShortest.set(shortest, cell);
  }

  /** A cell that may have such a twin among the numbers that were too many to remember. */
  get unchecked(): string | undefined {
    const mayClash = this.#byShortest.size >= REMEMBERED_NUMBERS && this.#fractionLengths.size > 1;
    return mayClash && this.#padded ? quote(this.#padded) : undefined;
  }
}

export class ColumnSurvey {
  count = 0;
  /** How many cells look like numbers or amounts. */
  numeric = 0;
  booleans = true;
  json = true;
  dayNumbers = true;
  readonly numbers = new Readings<DecimalMark>([".", ","]);
  readonly spellings = new NumberSpellings();
  readonly dates = new Readings<DateOrder>(DATE_ORDERS);
  /** The first number with a comma in it. */
  withComma: string | undefined;
  /** The first date that is not in ISO 8601. */
  respelled: string | undefined;
  shortYear = false;

  add(cell: string, line: number): void {
    const where = (): string => `${quote(cell)} on line ${line}`;
    this.count++;
    this.booleans &&= isBoolean(cell);
    this.dayNumbers &&= Number(cell) >= DAY_NUMBERS.from && Number(cell) < DAY_NUMBERS.to;
    this.json &&= /^[[{]/.test(cell) && orBadRow(line, () => parseJson(cell) !== null) === true;

    if (this.numbers.choices.length > 0) this.spellings.add(cell);
    if (SHORT_INTEGER.test(cell)) this.numeric++;
    else {
      if (AMOUNT.test(cell)) this.numeric++;
      if (this.numbers.choices.length > 0) {
        this.numbers.add((mark) => plainNumber(cell, mark), where);
        if (cell.includes(",")) this.withComma ??= where();
      }
    }

    if (this.dates.choices.length === 0 || isIsoDate(cell)) return;
    const date = readDate(cell);
    this.dates.add((order) => date?.[order], where);
    if (date) this.respelled ??= where();
    this.shortYear ||= date?.shortYear === true;
  }
}
