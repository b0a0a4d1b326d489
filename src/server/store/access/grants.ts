import { among, bulkInsert } from "../bulk.ts";
import type { Sql } from "../database.ts";

const insertGrants = bulkInsert("container_grant", { container: "text", principal: "text" });

export async function changePrincipals(
  sql: Sql,
  container: string,
  { added, removed }: { added: readonly string[]; removed: readonly string[] },
): Promise<void> {
  if (removed.length > 0) {
    await sql.run(`DELETE FROM container_grant WHERE container = $1 AND ${among(sql, "principal", "$2")}`, [
      container,
      JSON.stringify(removed),
    ]);
  }
  await insertGrants(
    sql,
    added.map((principal) => [container, principal]),
  );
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
      ? ["g.principal = $1", principals[0] as string]
      : [among(sql, "g.principal", "$1"), JSON.stringify(principals)];
  return ids(
    sql.all(
      `SELECT DISTINCT g.container AS id FROM container_grant g JOIN container c ON c.id = g.container
       WHERE ${match} AND g.container > $2 ORDER BY g.container LIMIT $3`,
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

/** The containers that these ids and aliases name for one subject, among those that its app can see. Unordered. */
export function containersNamed(sql: Sql, appId: string, subject: string, names: readonly string[]): Promise<string[]> {
  return ids(
    sql.all(
      `SELECT c.id FROM container c JOIN container_grant g ON g.container = c.id AND g.principal = 'APP:' || $1
       WHERE ${among(sql, "c.id", "$3")}
       UNION ALL SELECT id FROM container
       WHERE "appId" = $1 AND "aliasOwner" IN ('', $2) AND ${among(sql, "alias", "$3")}
         AND ("aliasOwner" <> '' OR alias NOT LIKE '~%')`,
      [appId, subject, JSON.stringify(names)],
    ),
  );
}
