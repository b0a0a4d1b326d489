import type { Database, Sql } from "../database.ts";

export interface AccessState {
  generation: number;
  adminKeyHash: string | null;
  signingKey: string;
}

/** Does nothing if another server, or an earlier run, was first. */
export async function createState(sql: Sql, signingKey: string): Promise<void> {
  await sql.run(
    `INSERT INTO access_state (id, generation, "signingKey") VALUES (1, 0, $1) ON CONFLICT (id) DO NOTHING`,
    [signingKey],
  );
}

export async function readState(sql: Sql): Promise<AccessState> {
  const [state] = await sql.all<AccessState>(`SELECT generation, "adminKeyHash", "signingKey" FROM access_state`);
  if (!state) throw new Error("The access_state table has lost its row.");
  return state;
}

/**
 * A transaction that every server must notice. It takes the state's row lock first, so generations commit in order
 * and what `work` reads of apps stays true until it commits.
 */
export function inNewGeneration<Result>(
  database: Database,
  work: (sql: Sql, generation: number) => Promise<Result>,
): Promise<Result> {
  return database.write(async (sql) => {
    await sql.run("UPDATE access_state SET generation = generation + 1");
    return work(sql, (await readState(sql)).generation);
  });
}

/** Resolves to false if there already is an admin key. */
export async function setFirstAdminKey(sql: Sql, hash: string): Promise<boolean> {
  const changed = await sql.run(
    `UPDATE access_state SET "adminKeyHash" = $1, generation = generation + 1 WHERE "adminKeyHash" IS NULL`,
    [hash],
  );
  return changed > 0;
}

export async function setAdminKey(sql: Sql, hash: string): Promise<void> {
  await sql.run(`UPDATE access_state SET "adminKeyHash" = $1`, [hash]);
}
