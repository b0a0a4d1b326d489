// Set-based SQL that reads the same on both databases.
import { type Models, modelsOf, type Sql, sqlOf } from "./database.ts";
import type { WriteTransaction } from "./store.ts";

type Cell = string | number | null;
type ColumnType = "text" | "bigint";

/** The condition that `column` is among the values of the JSON array in `parameter`. */
export function among(sql: Sql, column: string, parameter: string, type: ColumnType = "text"): string {
  return sql.dialect === "sqlite"
    ? `${column} IN (SELECT value FROM json_each(${parameter}))`
    : `${column} = ANY(ARRAY(SELECT json_array_elements_text(${parameter}::json)::${type}))`;
}

const MOST_SQLITE_ROWS = 64;

/** Makes a function that sends many rows at once, as `Sql.send` does. `onConflict` is the clause that follows them. */
export function bulkInsert(
  table: string,
  columns: Readonly<Record<string, ColumnType>>,
  onConflict = "",
): (tx: WriteTransaction, rows: readonly (readonly Cell[])[]) => Promise<void> {
  const types = Object.values(columns);
  const into = `INSERT INTO "${table}" (${Object.keys(columns).map((name) => `"${name}"`)})`;
  const fromArrays = `${into} SELECT * FROM unnest(${types.map((type, at) => `$${at + 1}::${type}[]`)}) ${onConflict}`;
  const fromValues: string[] = [];

  return async (tx, rows) => {
    const sql = sqlOf(tx);
    if (sql.dialect === "postgresql") {
      if (rows.length === 0) return;
      await sql.send(
        fromArrays,
        types.map((_, at) => `{${rows.map((row) => arrayElement(row[at] ?? null))}}`),
      );
      return;
    }
    for (let start = 0; start < rows.length; ) {
      // Powers of two keep the prepared statements few.
      const count = Math.min(MOST_SQLITE_ROWS, 2 ** Math.floor(Math.log2(rows.length - start)));
      fromValues[count] ??= `${into} VALUES ${Array(count).fill(`(${types.map(() => "?")})`)} ${onConflict}`;
      const cells: Cell[] = [];
      for (const end = start + count; start < end; start++) cells.push(...(rows[start] ?? []));
      await sql.send(fromValues[count] as string, cells);
    }
  };
}

function arrayElement(cell: Cell): string | number {
  if (typeof cell === "string") return `"${cell.replace(/["\\]/g, "\\$&")}"`;
  return cell ?? "NULL";
}

const FEW_ROWS = 4;

/** Makes a function that creates a few rows by model calls, and more in bulk: `createMany` is no faster for each row. */
export function rowCreator<Row extends Record<keyof Row, Cell>>(
  table: string,
  columns: Readonly<Record<keyof Row, ColumnType>>,
  createOne: (models: Models, row: Row) => Promise<unknown>,
): (tx: WriteTransaction, rows: readonly Row[]) => Promise<void> {
  const insert = bulkInsert(table, columns);
  const names = Object.keys(columns) as (keyof Row)[];
  return async (tx, rows) => {
    if (rows.length > FEW_ROWS)
      return insert(
        tx,
        rows.map((row) => names.map((name) => row[name])),
      );
    for (const row of rows) await createOne(modelsOf(tx), row);
  };
}
