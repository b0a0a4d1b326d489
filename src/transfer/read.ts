import { DEFAULT_LIMITS } from "../core/limits.ts";
import { checkFields } from "../core/values.ts";
import { unpacked } from "./bytes.ts";
import { headOf, textOf } from "./encoding.ts";
import { Identifier, type IdentifyOptions } from "./identify.ts";
import { prepareJson } from "./json/read.ts";
import { type BadRow, type Format, formatOfName, orBadRow, type Row, type Source } from "./row.ts";

export interface RowOptions extends IdentifyOptions {
  /** How many of the file's bytes the final reading has taken in. */
  onBytes?(count: number): void;
}

const HEAD_LENGTH = 256 * 1024;
/** The server's own limit is a setting. This one only keeps recursion in bounds. */
const NESTING = { maxRecordDepth: DEFAULT_LIMITS.maxRecordDepth * 8 };

function formatOf(name: string, head: string): Format {
  const isJson = /^\s*(\{\s*["}]|\[\s*[{\]])/.test(head);
  const named = formatOfName(name);
  return named === "csv" || named === undefined ? (isJson ? "json" : "csv") : named;
}

/**
 * A file's rows in order, in batches, without ever holding the whole file. What makes the file unreadable or
 * ambiguous is thrown before the first batch.
 */
export async function* readRows(file: Source, options: RowOptions = {}): AsyncGenerator<(Row | BadRow)[]> {
  let report: RowOptions["onBytes"];
  async function* counted(): AsyncGenerator<Uint8Array> {
    let count = 0;
    for await (const chunk of file.open()) {
      count += chunk.length;
      report?.(count);
      yield chunk;
    }
  }

  const text = await textOf(await unpacked({ name: file.name, open: counted }), options);
  const head = await headOf(text, HEAD_LENGTH);
  if (head.trim() === "") options.onNotice?.("The file is empty.");
  const format = options.format ?? formatOf(file.name, head);
  const items =
    format === "csv"
      ? await (await import("./csv/read.ts")).prepareCsv(text, head, options)
      : await prepareJson(text, head, format, options);

  report = options.onBytes;
  const identifier = new Identifier(options);
  for await (const batch of items()) {
    yield batch.map((item) => {
      if ("problem" in item) return item;
      return orBadRow(item.line, () => {
        checkFields(item.fields, NESTING, () => "The row");
        return identifier.identify(item);
      });
    });
  }
}
