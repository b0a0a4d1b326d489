// What every reader is given, and what it gives.
import { TidemarkError } from "../core/errors.ts";
import type { JsonObject } from "../core/model.ts";

/** A file that can be read more than once, so that it is understood whole before any of it is imported. */
export interface Source {
  name: string;
  open(): AsyncIterable<Uint8Array>;
}

export const FORMATS = ["json", "ndjson", "csv"] as const;
export type Format = (typeof FORMATS)[number];

export const COLUMN_TYPES = ["text", "number", "boolean", "date", "json", "bigint", "bytes"] as const;
export type ColumnType = (typeof COLUMN_TYPES)[number];
/** A field's type in a collection. `date-text` is text in ISO 8601, which is how a file's dates are stored by default. */
export type KnownType = ColumnType | "date-text";

export const DATE_ORDERS = ["dmy", "mdy"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export type DecimalMark = "." | ",";

/** Each is found from the file when it is left out. */
export interface ReadOptions {
  format?: Format;
  encoding?: string;
  /** The fields whose values, joined by `#`, are a record's id. */
  idColumns?: readonly string[];
  delimiter?: string;
  headerLine?: number;
  decimal?: DecimalMark;
  dateOrder?: DateOrder;
  types?: ReadonlyMap<string, ColumnType>;
  /** The types of the collection that a CSV file goes into, by field. `types` wins over them. */
  knownTypes?(): Promise<ReadonlyMap<string, KnownType>>;
  /** Told of each choice that the reader made and the user should know of. */
  onNotice?(message: string): void;
}

export interface BadRow {
  line: number;
  problem: string;
}

/** Each field of a CSV row whose type the user has not given, with its cell as written. */
export type Cells = readonly (readonly [field: string, cell: string])[];

/** A row as the file has it, id and all. */
export interface Item {
  line: number;
  fields: JsonObject;
  fromDynamo?: boolean;
  cells?: Cells;
}

export interface Row {
  line: number;
  id: string;
  data: JsonObject;
  deleted: boolean;
  cells?: Cells | undefined;
}

/** No row is buffered past this many characters, so a missing quote or bracket cannot use up the memory. */
export const MAX_ROW_LENGTH = 16 * 1024 * 1024;

/** `option` names the member of `ReadOptions` that settles the matter, for a form to ask for. */
export function unreadable(message: string, option?: keyof ReadOptions): TidemarkError {
  return new TidemarkError("BAD_INPUT", message, option ? { option } : {});
}

/** Runs one row's conversion, turning its refusal into a bad row. */
export function orBadRow<Result>(line: number, convert: () => Result): Result | BadRow {
  try {
    return convert();
  } catch (error) {
    if (error instanceof TidemarkError) return { line, problem: error.message };
    throw error;
  }
}

export function formatOfName(name: string): Format | undefined {
  const extension = /\.(\w+)(\.gz)?$/i.exec(name)?.[1]?.toLowerCase();
  if (extension === "csv" || extension === "tsv") return "csv";
  if (extension === "ndjson" || extension === "jsonl") return "ndjson";
  return extension === "json" ? "json" : undefined;
}

export function countLineBreaks(text: string): number {
  return text.match(/\r\n|\r|\n/g)?.length ?? 0;
}

export interface ExportedRecord {
  id: string;
  data: JsonObject;
}
