// Finds a CSV file's delimiter and header from its first rows.
import { quote, TidemarkError } from "../../core/errors.ts";
import { type ReadOptions, unreadable } from "../row.ts";
import { type CsvLine, csvLines } from "./lines.ts";
import { isBoolean, readDate, readNumber, unescapeCell } from "./spellings.ts";

export interface Layout {
  delimiter: string;
  headerLine: number;
  /** A column with no name has "". */
  names: string[];
}

const DELIMITERS = ["\t", ";", ",", "|"];
const SEPARATOR_LINE = /^\s*"?sep=([^\r\n])"?[^\w\r\n]*(?:[\r\n]|$)/i;
const SAMPLE_ROWS = 200;

interface Sample {
  delimiter: string;
  rows: CsvLine[];
  /** The commonest number of cells, and how many rows have it. */
  width: number;
  agreeing: number;
}

const filled = ({ cells }: CsvLine): number => cells.filter((cell) => cell !== "").length;

async function sample(head: string, delimiter: string, fromLine: number): Promise<Sample> {
  const rows: CsvLine[] = [];
  try {
    // Line by line, so that the rows before a fault are kept.
    for await (const batch of csvLines(head.match(/[^\n]*\n|[^\n]+/g) ?? [], delimiter)) {
      for (const row of batch) if (row.line >= fromLine) rows.push(row);
      if (rows.length >= SAMPLE_ROWS) break;
    }
  } catch (error) {
    // The wrong delimiter, or the sample's own end, can break a row. A true fault is reported by the full reading.
    if (!(error instanceof TidemarkError)) throw error;
  }
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const wide = [...counts].filter(([width]) => width > 1);
  const [width, agreeing] = wide.sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [1, 0];
  return { delimiter, rows, width, agreeing };
}

/** A character that splits only some of the rows is part of their values. */
function isTable({ rows }: Sample): boolean {
  const isSplit = ({ cells }: CsvLine): boolean => cells.length > 1;
  const first = rows.findIndex(isSplit);
  const split = rows.filter(isSplit).length;
  return first === 0 || (split > 1 && split >= 0.75 * (rows.length - first));
}

/** A title, or a note above the header, leaves most columns empty or stands apart. */
function findHeader({ rows, width }: Sample): CsvLine | undefined {
  const used = new Set<number>();
  for (const { cells } of rows) {
    if (cells.length === width) for (const [column, cell] of cells.entries()) if (cell !== "") used.add(column);
  }
  return rows.find((row, index) => {
    if (row.cells[0]?.startsWith("# ")) return false;
    if (filled(row) >= used.size) return true;
    const standsApart = (rows[index + 1]?.line ?? 0) > row.line + 1;
    return filled(row) > used.size / 2 && row.cells.length >= width && !standsApart;
  });
}

function looksLikeData(cell: string): boolean {
  return isBoolean(cell) || [readNumber(cell, "."), readNumber(cell, ","), readDate(cell)].some((v) => v !== undefined);
}

function namesIn({ line, cells }: CsvLine, isCertain: boolean): string[] {
  const names = cells.map((cell) => unescapeCell(cell.trim()));
  const value = names.find(looksLikeData);
  if (!isCertain && value !== undefined && !names.some((name) => name.toLowerCase() === "id")) {
    throw unreadable(
      `Line ${line} should name the columns, but has the value ${quote(value)}. ` +
        "Add a header, or say which line it is with --header-line.",
      "headerLine",
    );
  }
  const seen = new Set<string>();
  for (const name of names) {
    if (name !== "" && seen.has(name)) throw unreadable(`Line ${line} has two columns named ${quote(name)}.`);
    seen.add(name);
  }
  return names;
}

/** Undefined for a file with no rows at all. */
export async function findLayout(head: string, options: ReadOptions): Promise<Layout | undefined> {
  const declared = SEPARATOR_LINE.exec(head);
  const fromLine = options.headerLine ?? (declared ? head.slice(0, head.search(/\S/)).split("\n").length + 1 : 1);
  const given = options.delimiter ?? declared?.[1];
  const samples = await Promise.all((given ? [given] : DELIMITERS).map((each) => sample(head, each, fromLine)));
  const [best] = samples.filter(isTable).sort((a, b) => b.agreeing - a.agreeing || b.width - a.width);
  const chosen = best ?? { ...(await sample(head, given ?? ",", fromLine)), width: 1 };

  const header = options.headerLine === undefined ? (findHeader(chosen) ?? chosen.rows[0]) : chosen.rows[0];
  if (options.headerLine !== undefined && header?.line !== options.headerLine) {
    throw unreadable(`There is no header on line ${options.headerLine}.`, "headerLine");
  }
  if (!header) return undefined;
  const [first] = chosen.rows;
  if (first && first !== header) {
    const title = quote(first.cells.filter(Boolean).join(" "));
    options.onNotice?.(`The header is on line ${header.line}. Skipped what is above it, from ${title} on.`);
  }
  const names = namesIn(header, options.headerLine !== undefined);
  return { delimiter: chosen.delimiter, headerLine: header.line, names };
}
