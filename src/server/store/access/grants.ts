import type { Sql } from "../database.ts";
import { stringsOf } from "./lists.ts";

export async function changePrincipals(
  sql: Sql,
  container: string,
  { added, removed }: { added: readonly string[]; removed: readonly string[] },
): Promise<void> {
  if (removed.length > 0) {
    await sql.run(`DELETE FROM container_grant WHERE container = $1 AND principal IN (${stringsOf(sql, "$2")})`, [
      container,
      JSON.stringify(removed),
    ]);
  }
  if (added.length > 0) {
    await sql.run(
      `INSERT INTO container_grant (container, principal) SELECT $1, value FROM (${stringsOf(sql, "$2")}) AS added`,
      [container, JSON.stringify(added)],
    );
  }
}

async function ids(rows: Promise<{ id: string }[]>): Promise<string[]> {
  return (await rows).map(({ id }) => id);
}

/** The join hides deleted containers whose rows have not been swept yet. */
export function containersGrantedTo(
  sql: Sql,
  principals: readonly string[],
  after: string,
  first: number,
): Promise<string[]> {
  // With one principal the index gives the order, and the query stops at the limit.
  const [match, parameter] =
    principals.length === 1
      ? ["= $1", principals[0] as string]
      : [`IN (${stringsOf(sql, "$1")})`, JSON.stringify(principals)];
  return ids(
    sql.all(
      `SELECT DISTINCT g.container AS id FROM container_grant g JOIN container c ON c.id = g.container
       WHERE g.principal ${match} AND g.container > $2 ORDER BY g.container LIMIT $3`,
      [parameter, after, first],
    ),
  );
}

export function allContainers(sql: Sql, after: string, first: number): Promise<string[]> {
  return ids(sql.all("SELECT id FROM container WHERE id > $1 ORDER BY id LIMIT $2", [after, first]));
}

export function containersOfApp(sql: Sql, appId: string, first: number): Promise<string[]> {
  return ids(sql.all(`SELECT id FROM container WHERE "appId" = $1 LIMIT $2`, [appId, first]));
}

/** The containers that these ids and aliases name for one subject, among those that its app can see. */
export function containersNamed(
  sql: Sql,
  { appId, subject, names }: { appId: string; subject: string; names: readonly string[] },
  after: string,
  first: number,
): Promise<string[]> {
  const named = stringsOf(sql, "$3");
  return ids(
    sql.all(
      `SELECT id FROM (
         SELECT c.id FROM container c JOIN container_grant g ON g.container = c.id AND g.principal = 'APP:' || $1
         WHERE c.id IN (${named})
         UNION SELECT id FROM container WHERE "appId" = $1 AND "aliasOwner" IN ('', $2) AND alias IN (${named})
           AND ("aliasOwner" <> '' OR alias NOT LIKE '~%')
       ) AS named WHERE id > $4 ORDER BY id LIMIT $5`,
      [appId, subject, JSON.stringify(names), after, first],
    ),
  );
}
