// Chooses how to read each column, or names the cell that makes that impossible.
import { quote } from "../../core/errors.ts";
import type { Json } from "../../core/model.ts";
import { fitsInt64 } from "../../core/values/arithmetic.ts";
import { parseJson } from "../json/parse.ts";
import { exactNumber } from "../numbers.ts";
import {
  type ColumnType,
  type DateOrder,
  type DecimalMark,
  type KnownType,
  orBadRow,
  type ReadOptions,
  unreadable,
} from "../row.ts";
import { readBoolean, readDate, readNumber, unescapeCell } from "./spellings.ts";
import type { ColumnSurvey, Readings } from "./survey.ts";

export interface Column {
  name: string;
  isId: boolean;
  /** As the user gave it. */
  type: ColumnType | undefined;
  /** As the collection has it. */
  known: KnownType | undefined;
  survey: ColumnSurvey;
}

/** Gives undefined for a cell that is not of the column's type. */
export type CellReader = (cell: string) => Json | undefined;

/** The one reading that all decided columns share: a file has one locale. */
function consensus<Choice extends string>(readings: Readings<Choice>[]): Choice | undefined {
  const decided = new Set(readings.flatMap(({ choices }) => (choices.length === 1 ? choices : [])));
  return decided.size === 1 ? [...decided][0] : undefined;
}

function numberReader(mark: DecimalMark): CellReader {
  return (cell) => {
    const text = readNumber(cell, mark) ?? (/^[+-]?\d+$/.test(cell) ? cell : undefined);
    return text === undefined ? undefined : exactNumber(text);
  };
}

/** A time with no zone is taken as UTC. */
function toInstant(iso: string | undefined): Json | undefined {
  if (iso === undefined) return undefined;
  const zoned = iso.length === 10 || /(Z|[+-]\d\d:?\d\d)$/.test(iso);
  const time = new Date(iso.replace(" ", "T") + (zoned ? "" : "Z"));
  const isRealDay = new Date(iso.slice(0, 10)).getUTCDate() === Number(iso.slice(8, 10));
  return Number.isNaN(time.getTime()) || !isRealDay ? undefined : { $date: time.toISOString() };
}

/** A date cell that has lost its format is saved as a count of days. */
function fromDayNumber(cell: string): Json | undefined {
  if (!/^\d{5}([.,]\d+)?$/.test(cell)) return undefined;
  const seconds = Math.round(Number(cell.replace(",", ".")) * 86_400);
  return { $date: new Date(Date.UTC(1899, 11, 30) + seconds * 1000).toISOString() };
}

function readBigint(cell: string): Json | undefined {
  return /^[+-]?\d{1,19}$/.test(cell) && fitsInt64(BigInt(cell)) ? { $int: String(BigInt(cell)) } : undefined;
}

function readBytes(cell: string): Json | undefined {
  const text = unescapeCell(cell);
  return text.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(text) ? { $bytes: text } : undefined;
}

export class ColumnReaders {
  readonly #mark: DecimalMark | undefined;
  readonly #order: DateOrder | undefined;

  constructor(
    columns: readonly Column[],
    private readonly delimiter: string,
    private readonly options: ReadOptions,
  ) {
    const surveys = columns.filter(({ type, known }) => (type ?? known) !== "text").map(({ survey }) => survey);
    this.#mark = consensus(surveys.map(({ numbers }) => numbers));
    this.#order = consensus(surveys.map(({ dates }) => dates));
  }

  readerFor(column: Column): CellReader {
    const { type, known } = column;
    if (type) return this.#typedReader(column, type);
    if (known === "date-text") return this.#dateTextReader(column) ?? unescapeCell;
    return known ? this.#lenientReader(column, known) : this.#inferredReader(column);
  }

  #typedReader(column: Column, type: ColumnType): CellReader {
    if (type === "text") return unescapeCell;
    if (type === "bigint") return readBigint;
    if (type === "bytes") return readBytes;
    if (type === "number") return numberReader(this.#decimalMark(column));
    if (type === "date") {
      const order = this.#dateOrder(column);
      return (cell) => fromDayNumber(cell) ?? toInstant(readDate(cell)?.[order]);
    }
    return type === "boolean" ? readBoolean : parseJson;
  }

  /** The user did not ask for this type, so a cell that is not of it is kept, and a schema has the last word. */
  #lenientReader(column: Column, type: ColumnType): CellReader {
    const read = this.#typedReader(column, type);
    let hasTold = false;
    return (cell) => {
      let value: Json | undefined;
      orBadRow(0, () => {
        value = read(cell);
      });
      if (value !== undefined) return value;
      if (column.survey.json) return parseJson(cell);
      if (!hasTold) {
        this.options.onNotice?.(
          `The collection has the type ${type} for ${quote(column.name)}. Cells that do not fit, such as ${quote(cell)}, are read as text.`,
        );
      }
      hasTold = true;
      return unescapeCell(cell);
    };
  }

  #inferredReader(column: Column): CellReader {
    const { name, survey } = column;
    if (survey.booleans) return readBoolean;
    if (survey.json) return parseJson;

    const { decimal, onNotice } = this.options;
    if (survey.numbers.choices.some((mark) => mark === (decimal ?? mark))) {
      const { clash, unchecked } = survey.spellings;
      if (clash) {
        onNotice?.(
          `${quote(name)} is read as text, because ${clash} would be one number. If they are, pass --type ${quote(`${name}=number`)}.`,
        );
        return unescapeCell;
      }
      if (unchecked) {
        onNotice?.(
          `${quote(name)} is read as numbers, so ${unchecked} loses its last zero. To keep it, pass --type ${quote(`${name}=text`)}.`,
        );
      }
      if (survey.dayNumbers) {
        onNotice?.(`${quote(name)} is read as numbers. If they are dates, pass --type ${quote(`${name}=date`)}.`);
      }
      return numberReader(this.#decimalMark(column));
    }
    const readDateText = this.#dateTextReader(column);
    if (readDateText) return readDateText;
    const misfit = survey.numeric >= survey.count / 2 ? survey.numbers.misfit : survey.respelled && survey.dates.misfit;
    if (misfit) onNotice?.(`${quote(name)} is read as text, because of ${misfit}.`);
    return unescapeCell;
  }

  /** For a column of dates, some of which are not in ISO 8601. */
  #dateTextReader(column: Column): CellReader | undefined {
    const { name, survey } = column;
    const { dateOrder, onNotice } = this.options;
    if (!survey.respelled || !survey.dates.choices.some((order) => order === (dateOrder ?? order))) return undefined;
    const order = this.#dateOrder(column);
    const century = survey.shortYear ? ", with two-digit years taken as 1930 to 2029" : "";
    onNotice?.(`The dates in ${quote(name)}, such as ${survey.respelled}, are stored as YYYY-MM-DD${century}.`);
    return (cell) => readDate(cell)?.[order];
  }

  #decimalMark({ name, survey: { numbers, withComma } }: Column): DecimalMark {
    if (this.options.decimal) return this.options.decimal;
    const [only = this.#mark ?? ".", other] = numbers.choices;
    // Between commas, "1,5" is as likely a list as a number.
    const doubt = other ? numbers.doubt : only === "," && this.delimiter === "," && withComma;
    if (!doubt) return only;
    if (other && this.#mark) return this.#mark;
    if (other && !withComma && this.delimiter !== ";") return ".";
    throw unreadable(
      `In ${quote(name)}, ${doubt} can be read in more than one way. ` +
        `Say which mark comes before a fraction with --decimal . or --decimal , or keep it with --type ${quote(`${name}=text`)}.`,
      "decimal",
    );
  }

  #dateOrder({ name, survey: { dates } }: Column): DateOrder {
    const [only = "dmy", other] = dates.choices;
    const order = this.options.dateOrder ?? (dates.doubt && (other || dates.misfit) ? this.#order : only);
    if (order) return order;
    throw unreadable(
      `In ${quote(name)}, ${dates.doubt} may have the day or the month first. ` +
        `Say which with --date-order dmy or --date-order mdy, or keep it with --type ${quote(`${name}=text`)}.`,
      "dateOrder",
    );
  }
}
