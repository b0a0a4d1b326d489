import type { Sql } from "../database.ts";

export interface AppRow {
  id: string;
  name: string;
  key: string;
  secretHash: string;
  settings: string;
  createdAt: number;
}

export function readApps(sql: Sql): Promise<AppRow[]> {
  return sql.all(`SELECT id, name, key, "secretHash", settings, "createdAt" FROM app ORDER BY "createdAt", id`);
}

/** Leaves an app with the same id as it is. */
export async function insertApp(sql: Sql, app: AppRow): Promise<void> {
  await sql.run(
    `INSERT INTO app (id, name, key, "secretHash", settings, "createdAt") VALUES ($1, $2, $3, $4, $5, $6)
     ON CONFLICT (id) DO NOTHING`,
    [app.id, app.name, app.key, app.secretHash, app.settings, app.createdAt],
  );
}

export async function updateApp(sql: Sql, app: AppRow): Promise<void> {
  await sql.run(`UPDATE app SET name = $2, "secretHash" = $3, settings = $4 WHERE id = $1`, [
    app.id,
    app.name,
    app.secretHash,
    app.settings,
  ]);
}

export async function deleteApp(sql: Sql, id: string): Promise<void> {
  await sql.run(`DELETE FROM token WHERE "appId" = $1`, [id]);
  await sql.run("DELETE FROM app WHERE id = $1", [id]);
}
