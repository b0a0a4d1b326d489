import { among, rowCreator } from "../bulk.ts";
import { modelsOf, sqlOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

const insertGrants = rowCreator<{ container: string; principal: string }>(
  "container_grant",
  { container: "text", principal: "text" },
  (models, data) => models.containerGrant.create({ data }),
);

export async function changePrincipals(
  tx: WriteTransaction,
  container: string,
  { added, removed }: { added: readonly string[]; removed: readonly string[] },
): Promise<void> {
  const grants = modelsOf(tx).containerGrant;
  if (removed.length > 0) await grants.deleteMany({ where: { container, principal: { in: [...removed] } } });
  await insertGrants(
    tx,
    added.map((principal) => ({ container, principal })),
  );
}

async function ids(rows: Promise<{ id: string }[]>): Promise<string[]> {
  return (await rows).map(({ id }) => id);
}

/** The join hides deleted containers whose rows have not been swept yet. */
export function containersGrantedTo(
  tx: ReadTransaction,
  principals: readonly string[],
  after: string,
  first: number,
): Promise<string[]> {
  const sql = sqlOf(tx);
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

export function allContainers(tx: ReadTransaction, after: string, first: number): Promise<string[]> {
  const where = { id: { gt: after } };
  return ids(modelsOf(tx).container.findMany({ where, select: { id: true }, orderBy: { id: "asc" }, take: first }));
}

export function containersOfApp(tx: ReadTransaction, appId: string, first: number): Promise<string[]> {
  return ids(modelsOf(tx).container.findMany({ where: { appId }, select: { id: true }, take: first }));
}

/** The containers that these ids and aliases name for one subject, among those that its app can see. Unordered. */
export function containersNamed(
  tx: ReadTransaction,
  appId: string,
  subject: string,
  names: readonly string[],
): Promise<string[]> {
  const sql = sqlOf(tx);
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
