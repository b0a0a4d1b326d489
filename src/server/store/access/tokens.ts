import { bulkInsert } from "../bulk.ts";
import type { Database, Sql } from "../database.ts";

export interface TokenRow {
  id: string;
  appId: string;
  subject: string | null;
  hash: string;
  terms: string;
  createdAt: number;
  expiresAt: number;
  revokedIn: number;
}

/** Each member that is given must match. A null `subject` picks the tokens that stand in for an app's secret. */
export type TokenSelection = { id: string; appId?: string } | { appId?: string; subject: string | null };

const COLUMNS = {
  id: "text",
  appId: "text",
  subject: "text",
  hash: "text",
  terms: "text",
  createdAt: "bigint",
  expiresAt: "bigint",
  revokedIn: "bigint",
} as const;
const insertRows = bulkInsert("token", COLUMNS);

export function insertTokens(sql: Sql, tokens: readonly TokenRow[]): Promise<void> {
  const columns = Object.keys(COLUMNS) as (keyof TokenRow)[];
  return insertRows(
    sql,
    tokens.map((token) => columns.map((column) => token[column])),
  );
}

export async function readToken(sql: Sql, id: string): Promise<TokenRow | undefined> {
  const [token] = await sql.all<TokenRow>(
    `SELECT id, "appId", subject, hash, terms, "createdAt", "expiresAt", "revokedIn" FROM token WHERE id = $1`,
    [id],
  );
  return token;
}

/** Unexpired tokens, in id order. */
export async function listTokens(
  database: Database,
  { appId, subject, after, first }: { appId: string; subject?: string; after: string; first: number },
): Promise<TokenRow[]> {
  const rows = await database.models((models) =>
    models.token.findMany({
      where: { appId, subject, id: { gt: after }, expiresAt: { gt: Date.now() } },
      orderBy: { id: "asc" },
      take: first,
    }),
  );
  return rows.map((row) => ({
    ...row,
    createdAt: Number(row.createdAt),
    expiresAt: Number(row.expiresAt),
    revokedIn: Number(row.revokedIn),
  }));
}

/** Resolves to the number of tokens that were valid until now. */
export function revokeTokens(sql: Sql, generation: number, selection: TokenSelection): Promise<number> {
  const params: (string | number)[] = [generation, Date.now()];
  const conditions = (["id", "appId", "subject"] as const).flatMap((column) => {
    const value = (selection as Partial<TokenRow>)[column];
    if (value === undefined) return [];
    return value === null ? `"${column}" IS NULL` : `"${column}" = $${params.push(value)}`;
  });
  // The sum keeps the planner off the index on revokedIn, where nearly every row is 0.
  return sql.run(
    `UPDATE token SET "revokedIn" = $1 WHERE "revokedIn" + 0 = 0 AND "expiresAt" > $2 AND ${conditions.join(" AND ")}`,
    params,
  );
}

export function readRevokedSince(sql: Sql, generation: number): Promise<{ id: string; expiresAt: number }[]> {
  return sql.all(`SELECT id, "expiresAt" FROM token WHERE "revokedIn" > $1`, [generation]);
}

/** Resolves to the number deleted, which is at most `limit`. */
export function deleteExpiredTokens(sql: Sql, before: number, limit: number): Promise<number> {
  return sql.run(`DELETE FROM token WHERE id IN (SELECT id FROM token WHERE "expiresAt" < $1 LIMIT $2)`, [
    before,
    limit,
  ]);
}
