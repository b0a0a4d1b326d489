import type { SqlValue, Statements } from "../database.ts";
import { migratedTables, pendingMigrations } from "../migrations.ts";
import { StartupError } from "../store-errors.ts";

export type Cell = SqlValue;
export type TableRow = readonly Cell[];

export interface Table {
  readonly name: string;
  readonly columns: readonly string[];
}

/**
 * One transaction on a connection of its own, for work on the whole store. Unlike `openStore` it neither creates
 * nor migrates anything, so it is safe beside a running server of an older release.
 */
export interface Session {
  /** All rows, a few at a time. */
  scan(table: Table): AsyncIterable<TableRow[]>;
  insert(table: Table, rows: readonly TableRow[]): Promise<void>;
  /** Makes a replacement take effect. */
  commit(): Promise<void>;
  /** Rolls back what was not committed. */
  close(): Promise<void>;
}

/** A session as this folder sees it. */
export interface SqlSession extends Session, Statements {
  /** Every table in the database, another program's too. */
  tables(): Promise<Table[]>;
  /** Runs several statements. */
  script(text: string): Promise<void>;
}

export function statementsOf(session: Session): SqlSession {
  return session as SqlSession;
}

/** An empty store that takes the place of the present one when it commits. */
export interface Replacement {
  readonly session: Session;
  /** Undefined if the present store holds nothing that a user made. */
  readonly replaced: Replaced | undefined;
}

export interface Replaced {
  readonly packs: readonly string[];
}

export interface Layout {
  readonly migrations: readonly string[];
  readonly tables: readonly Table[];
}

/** Tidemark's own tables and applied migrations. Undefined if it has never run here; throws if a newer one has. */
export async function readLayout(session: Session): Promise<Layout | undefined> {
  const sql = statementsOf(session);
  const tables = await sql.tables();
  if (!tables.some(({ name }) => name === "_migration")) return undefined;
  const applied = await sql.all<{ name: string }>('SELECT "name" FROM "_migration"');
  const migrations = applied.map(({ name }) => name).sort();
  pendingMigrations(sql.dialect, migrations);
  const ours = migratedTables(sql.dialect);
  return { migrations, tables: tables.filter(({ name }) => ours.has(name)) };
}

export async function requireLayout(session: Session): Promise<Layout> {
  const layout = await readLayout(session);
  if (!layout)
    throw new StartupError("That database holds no Tidemark data. Give the server's --data or --database-url.");
  return layout;
}

export function isUpToDate(session: Session, { migrations }: Layout): boolean {
  return pendingMigrations(statementsOf(session).dialect, migrations).length === 0;
}

export async function describeReplaced(session: SqlSession, layout: Layout | undefined): Promise<Replaced | undefined> {
  const has = (table: string): boolean => layout?.tables.some(({ name }) => name === table) ?? false;
  const count = async (table: string): Promise<number> =>
    has(table) ? (await session.all(`SELECT 1 FROM "${table}" LIMIT 2`)).length : 0;
  // A first start makes one app by itself.
  if ((await count("container")) === 0 && (await count("app")) <= 1) return undefined;
  const packs = has("file_pack") ? await session.all<{ id: string }>('SELECT "id" FROM "file_pack"') : [];
  return { packs: packs.map(({ id }) => id) };
}

export function tablesFrom(columns: readonly { table: string; column: string }[]): Table[] {
  const tables = new Map<string, string[]>();
  for (const { table, column } of columns) tables.set(table, [...(tables.get(table) ?? []), column]);
  return [...tables].map(([name, names]) => ({ name, columns: names }));
}

export function columnList({ columns }: Table): string {
  return columns.map((column) => `"${column}"`).join(", ");
}
