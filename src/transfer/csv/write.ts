import { stringify } from "#csv-stringify";
import { quote, TidemarkError } from "../../core/errors.ts";
import type { Json, JsonObject } from "../../core/model.ts";
import { tagOf } from "../../core/values/kind.ts";
import { getField, isObject } from "../../core/values.ts";
import type { ExportedRecord } from "../row.ts";
import { escapeCell } from "./spellings.ts";

/** Excel needs it to take the file as UTF-8. */
const BYTE_ORDER_MARK = "\ufeff";

export function toCell(value: Json | undefined): string {
  if (value === undefined || value === null) return "";
  if (typeof value === "string") return escapeCell(value);
  const tag = isObject(value) && tagOf(value);
  if (!tag) return JSON.stringify(value);
  const text = String((value as JsonObject)[tag]);
  return tag === "$int" ? text : escapeCell(text);
}

/** Every field that any record has, in the order of first appearance. */
export async function fieldsOf(pages: AsyncIterable<ExportedRecord[]>): Promise<Set<string>> {
  const fields = new Set<string>();
  for await (const records of pages)
    for (const { data } of records) for (const name of Object.keys(data)) fields.add(name);
  return fields;
}

export async function* writeCsv(
  fields: ReadonlySet<string>,
  pages: AsyncIterable<ExportedRecord[]>,
  delimiter: string,
): AsyncGenerator<string> {
  const names = [...fields];
  // Quotes keep space at the edges, and keep a cell whole where another locale splits on another delimiter.
  const lines = (rows: string[][]): string =>
    stringify(rows, { delimiter, record_delimiter: "\r\n", quoted_match: /^\s|\s$|[,;\t|\r\n]/ });

  function toRow({ id, data }: ExportedRecord): string[] {
    const added = Object.keys(data).find((name) => !fields.has(name));
    if (added !== undefined) {
      throw new TidemarkError("CONFLICT", `The field ${quote(added)} appeared during the export. Export again.`);
    }
    return [escapeCell(id), ...names.map((name) => toCell(getField(data, name)))];
  }

  yield BYTE_ORDER_MARK + lines([["id", ...names.map(escapeCell)]]);
  for await (const records of pages) yield lines(records.map(toRow));
}
