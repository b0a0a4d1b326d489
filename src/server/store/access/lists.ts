import type { Sql } from "../database.ts";

/** A query for the strings of a JSON array that is passed as one parameter. */
export function stringsOf({ dialect }: Sql, parameter: string): string {
  return dialect === "sqlite"
    ? `SELECT value FROM json_each(${parameter})`
    : `SELECT value COLLATE "C" AS value FROM json_array_elements_text(${parameter}::json)`;
}
