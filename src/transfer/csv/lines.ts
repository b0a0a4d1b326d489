import { type CsvError, parse } from "#csv-parse";
import { formatBytes } from "../../core/limits.ts";
import { countLineBreaks, MAX_ROW_LENGTH, unreadable } from "../row.ts";

export interface CsvLine {
  /** The line on which the row starts. */
  line: number;
  cells: string[];
}

function explain({ code, message }: CsvError, line: number): Error {
  if (code === "CSV_QUOTE_NOT_CLOSED") return unreadable(`The row on line ${line} opens a quote that is never closed.`);
  if (code === "CSV_MAX_RECORD_SIZE") {
    return unreadable(`The row on line ${line} is longer than ${formatBytes(MAX_ROW_LENGTH)}. Is a quote left open?`);
  }
  if (/QUOTE/.test(code)) {
    return unreadable(`The row on line ${line} has text after a closing quote. Write a quote inside quotes as "".`);
  }
  return unreadable(`The row on line ${line} is not valid CSV: ${message}`);
}

/** The rows that hold anything, in batches. Space around a cell is dropped unless it is inside quotes. */
export async function* csvLines(
  chunks: AsyncIterable<string> | Iterable<string>,
  delimiter: string,
): AsyncGenerator<CsvLine[]> {
  const rows: CsvLine[] = [];
  let line = 1;
  const parser = parse({
    delimiter,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    relax_quotes: true,
    trim: true,
    max_record_size: MAX_ROW_LENGTH,
    on_record(cells: string[]) {
      // Old Windows programs end a file with Ctrl-Z.
      if (cells.some((cell) => cell !== "" && cell !== "\x1a")) rows.push({ line, cells });
      line++;
      for (const cell of cells) line += countLineBreaks(cell);
      return null;
    },
  });
  let settle: (error?: Error | null) => void = () => {};
  const step = (start: () => void): Promise<void> =>
    new Promise((resolve, reject) => {
      settle = (error) => (error ? reject(explain(error as CsvError, line)) : resolve());
      start();
    });
  parser.on("error", (error) => settle(error));
  parser.on("end", () => settle());
  parser.resume();

  for await (const chunk of chunks) {
    await step(() => parser.write(chunk, settle));
    yield rows.splice(0);
  }
  await step(() => parser.end());
  yield rows;
}
