// Which schema of the database holds the store.
import { hash } from "node:crypto";
import pg from "pg";
import type { Statements } from "../database.ts";
import { StartupError } from "../store-errors.ts";

export interface Schema {
  readonly name: string;
  /** Whether a new connection looks there first. If not, each transaction has to say so. */
  readonly isDefault: boolean;
  /** The schema that the URL asks for, if the store is in another. */
  readonly passedOver?: string;
}

/**
 * Version 0.1 ignored `?schema=`, so its stores may lie elsewhere than their URL says. This comment on the table of
 * migrations tells the other stores from them, so that several can share a database.
 */
const PLACED = "Tidemark: in the schema that its URL names";

const storeIn = (schema: string): string => `(SELECT m.oid FROM pg_class m
  JOIN pg_namespace n ON n.oid = m.relnamespace JOIN pg_class a ON a.relnamespace = n.oid AND a.relname = 'access_state'
  WHERE n.nspname = ${schema} AND m.relname = '_migration')`;

/** Changes nothing. The schema may not exist yet. */
export async function findSchema(sql: Statements, asked: string | undefined): Promise<Schema> {
  const [found] = await sql.all<{ byDefault: string | null; inAsked: boolean; misplaced: boolean | null }>(
    `SELECT current_schema() AS "byDefault", ${storeIn("$1")} IS NOT NULL AS "inAsked",
       (SELECT has_table_privilege(oid, 'INSERT') AND obj_description(oid, 'pg_class') IS DISTINCT FROM $2
        FROM ${storeIn("current_schema()")} store) AS "misplaced"`,
    [asked ?? "", PLACED],
  );
  const byDefault = found?.byDefault ?? undefined;
  if (byDefault && (asked === undefined || asked === byDefault)) return { name: byDefault, isDefault: true };
  if (asked === undefined) {
    throw new StartupError("The database role has no schema that it may use. Add ?schema=NAME to --database-url.");
  }
  if (byDefault && found?.misplaced && !found.inAsked) return { name: byDefault, isDefault: true, passedOver: asked };
  return { name: asked, isDefault: false };
}

/** Lasts for one transaction, so that a transaction pooler may stand between. */
export function enterSchema({ name }: Schema): string {
  return `SET LOCAL search_path = ${pg.escapeIdentifier(name)}`;
}

/** Asks first, since a role that may not create schemas is refused even with IF NOT EXISTS. */
export async function ensureSchema(sql: Statements, { name }: Schema): Promise<void> {
  const [rights] = await sql.all<{ mayUse: boolean | null; mayCreate: boolean }>(
    `SELECT (SELECT has_schema_privilege(oid, 'USAGE') FROM pg_namespace WHERE nspname = $1) AS "mayUse",
       has_database_privilege(current_database(), 'CREATE') AS "mayCreate"`,
    [name],
  );
  if (rights?.mayUse) return;
  if (rights?.mayUse === false) {
    throw new StartupError(`The database role may not use the schema "${name}". Grant it USAGE and CREATE there.`);
  }
  if (!rights?.mayCreate) {
    throw new StartupError(
      `The schema "${name}" does not exist, and the database role may not create it. Create it for the role.`,
    );
  }
  await sql.run(`CREATE SCHEMA ${pg.escapeIdentifier(name)}`);
}

export async function markAsPlaced(sql: Statements): Promise<void> {
  await sql.run(`COMMENT ON TABLE "_migration" IS ${pg.escapeLiteral(PLACED)}`);
}

/** False only for a store that version 0.1 made. */
export async function isNewOrPlaced(sql: Statements): Promise<boolean> {
  const unmarked = await sql.all(
    `SELECT 1 FROM ${storeIn("current_schema()")} store WHERE obj_description(oid, 'pg_class') IS DISTINCT FROM $1`,
    [PLACED],
  );
  return unmarked.length === 0;
}

/** Keeps apart the names that a whole database shares, such as channels. A name may have only 63 bytes. */
export function suffixOf({ name }: Schema): string {
  return name === "public" ? "" : `_${hash("sha256", name).slice(0, 16)}`;
}

export async function requireUnicode(sql: Statements): Promise<void> {
  const [server] = await sql.all<{ encoding: string }>("SELECT current_setting('server_encoding') AS encoding");
  if (server?.encoding === "UTF8" || server?.encoding === "SQL_ASCII") return;
  throw new StartupError(`The database's encoding is ${server?.encoding}. Create one with ENCODING 'UTF8'.`);
}
