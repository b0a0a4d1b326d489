// What must hold in any state of the store, each as a query for the rows that break it.
import { retainedSizeOf } from "../retained.ts";
import { type Layout, type Session, statementsOf } from "./session.ts";

const SHOWN_PER_RULE = 10;
const LIVE = '"container" IN (SELECT "id" FROM "container")';

interface Rule {
  readonly problem: string;
  /** Selects the keys of the offending rows. */
  readonly offenders: string;
}

const RULES: readonly Rule[] = [
  {
    problem: "A container has no configuration",
    offenders: 'SELECT "id" FROM "container" WHERE "id" NOT IN (SELECT "container" FROM "container_config")',
  },
  {
    problem: "A container's app does not exist",
    offenders: 'SELECT "id", "appId" FROM "container" WHERE "appId" NOT IN (SELECT "id" FROM "app")',
  },
  {
    problem: "A record is ahead of its container, so sync would miss it",
    offenders: `SELECT r."container", r."collection", r."id" FROM "record" r JOIN "container" c ON c."id" = r."container"
      WHERE r."position" > c."position"`,
  },
  {
    problem: "A collection's count differs from its records",
    offenders: `SELECT "container", "name" FROM (
        SELECT "container", "name", "count" FROM "collection" UNION ALL
        SELECT "container", "collection", -COUNT(*) FROM "record" WHERE "deleted" = 0 GROUP BY "container", "collection"
      ) counts WHERE ${LIVE} GROUP BY "container", "name" HAVING SUM("count") <> 0`,
  },
  {
    problem: "A container's size differs from its records",
    offenders: `SELECT "id" FROM "container" c WHERE "bytes" <>
      (SELECT COALESCE(SUM(octet_length("data")), 0) FROM "record" WHERE "container" = c."id" AND "deleted" = 0)`,
  },
  {
    problem: "A container's retained size differs from its tombstones, history and push outcomes",
    offenders: `SELECT "container" FROM (
        SELECT "container", -"bytes" AS "size" FROM "retained_usage"
        UNION ALL SELECT "container", ${retainedSizeOf("data")} FROM "record" WHERE "deleted" = 1
        UNION ALL SELECT "container", ${retainedSizeOf("data")} FROM "history"
        UNION ALL SELECT "container", ${retainedSizeOf("outcome")} FROM "outcome"
      ) sizes WHERE ${LIVE} GROUP BY "container" HAVING SUM("size") <> 0`,
  },
  {
    problem: "A push outcome is ahead of its device, so a replay could apply twice",
    offenders: `SELECT "container", "device", "sequence" FROM "outcome" o WHERE ${LIVE} AND "sequence" >
      COALESCE((SELECT "lastSequence" FROM "device" d WHERE d."container" = o."container" AND d."id" = o."device"), 0)`,
  },
  {
    problem: "A file's content is not held",
    offenders: `SELECT "container", "name" FROM "file_node" n WHERE ${LIVE} AND "size" > 0 AND "contentHash" IS NOT NULL
      AND "stamp" IS NULL AND NOT EXISTS
      (SELECT 1 FROM "file_holding" h WHERE h."container" = n."container" AND h."hash" = n."contentHash" AND h."refs" > 0)`,
  },
  {
    problem: "A block that a container holds is in no pack",
    offenders: `SELECT "container", "hash" FROM "file_holding" h WHERE ${LIVE} AND "scope" IS NOT NULL
      AND NOT EXISTS (SELECT 1 FROM "file_block" b WHERE b."scope" = h."scope" AND b."hash" = h."hash")`,
  },
];

const JSON_COLUMNS = [
  { name: "record", columns: ["container", "collection", "id", "data"] },
  { name: "container_config", columns: ["container", "config"] },
];

/** One line for each problem. Of each kind it names the first few, and counts the rest. */
export async function* findInconsistencies(snapshot: Session, layout: Layout): AsyncIterable<string> {
  const session = statementsOf(snapshot);
  if (session.dialect === "sqlite") {
    const findings = await session.all<{ integrity_check: string }>("PRAGMA integrity_check");
    const damage = findings.map((finding) => finding.integrity_check).filter((finding) => finding !== "ok");
    yield* damage.map((finding) => `The database file is damaged: ${finding.replaceAll("\n", " ")}`);
    if (damage.length > 0) return;
  }
  const orphans = layout.tables
    .filter(({ columns }) => columns.includes("container"))
    .map(({ name }) => ({
      problem: `The table ${name} has rows of a container that does not exist`,
      offenders: `SELECT "container" FROM (SELECT DISTINCT "container" FROM "${name}") t
        WHERE NOT ${LIVE} AND "container" NOT IN (SELECT "id" FROM "deleted_container")`,
    }));
  for (const { problem, offenders } of [...RULES, ...orphans]) {
    const rows = await session.all<{ total: number }>(
      `SELECT *, COUNT(*) OVER () AS "total" FROM (${offenders}) offenders LIMIT ${SHOWN_PER_RULE}`,
    );
    yield* lines(
      problem,
      rows.map(({ total: _, ...keys }) => Object.values(keys)),
      rows[0]?.total ?? 0,
    );
  }
  for (const table of JSON_COLUMNS) {
    const shown: unknown[][] = [];
    let total = 0;
    for await (const rows of session.scan(table)) {
      for (const row of rows) if (!isJsonObject(row.at(-1)) && total++ < SHOWN_PER_RULE) shown.push(row.slice(0, -1));
    }
    yield* lines(`A row of the table ${table.name} does not hold a JSON object`, shown, total);
  }
}

function* lines(problem: string, shown: readonly unknown[][], total: number): Iterable<string> {
  for (const keys of shown) yield `${problem}: ${keys.map((key) => JSON.stringify(key)).join(" ")}`;
  if (total > shown.length) yield `${problem}: ${total - shown.length} more`;
}

function isJsonObject(text: unknown): boolean {
  try {
    return Object.getPrototypeOf(JSON.parse(text as string)) === Object.prototype;
  } catch {
    return false;
  }
}

export async function countContents(session: Session): Promise<{ containers: number; records: number }> {
  const [counts] = await statementsOf(session).all<{ containers: number; records: number }>(
    `SELECT (SELECT COUNT(*) FROM "container") AS "containers",
       (SELECT COALESCE(SUM("count"), 0) FROM "collection" WHERE ${LIVE}) AS "records"`,
  );
  return counts ?? { containers: 0, records: 0 };
}
