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

export async function insertTokens(sql: Sql, tokens: readonly TokenRow[]): Promise<void> {
  const rows =
    sql.dialect === "sqlite"
      ? "SELECT value->>0, value->>1, value->>2, value->>3, value->>4, value->>5, value->>6, 0 FROM json_each($1)"
      : `SELECT value->>0, value->>1, value->>2, value->>3, value->>4, (value->>5)::bigint, (value->>6)::bigint, 0
         FROM json_array_elements($1::json)`;
  await sql.run(
    `INSERT INTO token (id, "appId", subject, hash, terms, "createdAt", "expiresAt", "revokedIn") ${rows}`,
    [JSON.stringify(tokens.map((t) => [t.id, t.appId, t.subject, t.hash, t.terms, t.createdAt, t.expiresAt]))],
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
