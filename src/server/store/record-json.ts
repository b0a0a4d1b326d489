// Renders records as the JSON that a GraphQL selection asks for, without parsing their data.
import { among } from "./bulk.ts";
import { type Sql, sqlOf } from "./database.ts";
import type { ReadTransaction } from "./store.ts";
import type { RecordRow, StoredRecord } from "./stored-record.ts";

interface FieldRenderer {
  text(row: RecordRow): string | number;
  sql(quote: (column: string) => string): string;
}

const FIELDS = {
  __typename: { text: () => '"Record"', sql: () => `'"Record"'` },
  id: { text: (row) => JSON.stringify(row.id), sql: (quote) => quote('"id"') },
  collection: { text: (row) => JSON.stringify(row.collection), sql: (quote) => quote('"collection"') },
  data: {
    text: (row) => (row.deleted ? "{}" : row.data),
    sql: () => `CASE "deleted" WHEN 0 THEN "data" ELSE '{}' END`,
  },
  _version: { text: (row) => row.version, sql: () => '"version"' },
  _deleted: {
    text: (row) => (row.deleted ? "true" : "false"),
    sql: () => `CASE "deleted" WHEN 0 THEN 'false' ELSE 'true' END`,
  },
  _createdAt: { text: (row) => row.createdAt, sql: () => '"createdAt"' },
  _lastChangedAt: { text: (row) => row.changedAt, sql: () => '"changedAt"' },
  _createdBy: {
    text: (row) => JSON.stringify(row.createdBy ?? null),
    sql: (quote) => `coalesce(CAST(${quote('"createdBy"')} AS TEXT), 'null')`,
  },
  // No selection has these two: they are for the server's own readers.
  keptData: { text: (row) => row.data, sql: () => '"data"' },
  provenance: { text: (row) => row.provenance ?? "null", sql: () => `coalesce("provenance", 'null')` },
} satisfies Record<string, FieldRenderer>;

export type PlainField = keyof typeof FIELDS;

/** The fields to render, each at most once, under their own names. */
export type RecordShape = readonly PlainField[];

export function isPlainField(name: string): name is PlainField {
  return Object.hasOwn(FIELDS, name);
}

export function renderRecords(records: readonly StoredRecord[], shape: RecordShape): string {
  const parts = shape.map((name, at) => ({ label: `${at === 0 ? "{" : ","}"${name}":`, text: FIELDS[name].text }));
  let json = "";
  for (const { row } of records) {
    if (json !== "") json += ",";
    for (const { label, text } of parts) json += label + text(row);
    json += "}";
  }
  return `[${json}]`;
}

export interface RenderedRange {
  /** The records, parted by commas, with no brackets around them. */
  json: string | Buffer;
  count: number;
  /** The last position looked at. */
  last: number;
  exhausted: boolean;
}

interface RangeQuery {
  container: string;
  after: number;
  /** Tombstones up to here are left out. */
  since: number;
  /** How many records and tombstones to look at. */
  limit: number;
  maxRecordBytes: number;
  /** Looks only at these collections, and no further than `through`. */
  only?: { collections: readonly string[]; through: number } | undefined;
}

/** By shape, then by dialect and by whether the range has `only`. */
const RANGE_STATEMENTS = new WeakMap<RecordShape, Map<string, string>>();

/** Has the database render the next records as one text. Undefined if one of them is over `maxRecordBytes`. */
export async function renderRange(
  tx: ReadTransaction,
  range: RangeQuery,
  shape: RecordShape,
): Promise<RenderedRange | undefined> {
  const sql = sqlOf(tx);
  const { container, after, since, limit, maxRecordBytes, only } = range;
  const statements = RANGE_STATEMENTS.get(shape) ?? new Map<string, string>();
  const kind = `${sql.dialect} ${!!only}`;
  const text = statements.get(kind) ?? rangeStatement(sql, shape, !!only);
  RANGE_STATEMENTS.set(shape, statements.set(kind, text));
  const narrowing = only ? [only.through, JSON.stringify(only.collections)] : [];
  const [row] = await sql.all<{
    json: string | Uint8Array | null;
    seen: number;
    skipped: number;
    large: number;
    last: number;
  }>(text, [container, after, since, limit, maxRecordBytes - ITEM_OVERHEAD, ...narrowing]);
  if (!row || row.large > 0) return undefined;
  const json =
    row.json instanceof Uint8Array ? Buffer.from(row.json.buffer, row.json.byteOffset, row.json.length) : row.json;
  return { json: json ?? "", count: row.seen - row.skipped, last: row.last ?? after, exhausted: row.seen < limit };
}

function rangeStatement(sql: Sql, shape: RecordShape, isNarrowed: boolean): string {
  const { dialect } = sql;
  // The concatenation keeps the planner on the position index, where it can stop at the limit.
  const narrowing = isNarrowed ? `AND "position" <= $6 AND ${among(sql, `"collection" || ''`, "$7")}` : "";
  const quote = (column: string) => (dialect === "sqlite" ? `json_quote(${column})` : `to_json(${column})`);
  const fields = shape.map((name, at) => `'${at === 0 ? "{" : ","}"${name}":', ${FIELDS[name].sql(quote)}`);
  // Escaping can make a name six times as long.
  const names = 'octet_length("id") + octet_length("collection") + coalesce(octet_length("createdBy"), 0)';
  const large = `octet_length("data") + 6 * (${names}) > $5`;
  const text = `string_agg(CASE WHEN "kind" = 0 THEN concat(${fields}, '}') END, ',')`;
  // PostgreSQL would send bytes in hexadecimal.
  return `SELECT ${dialect === "sqlite" ? `CAST(${text} AS BLOB)` : text} AS "json", count(*) AS "seen",
      count(CASE "kind" WHEN 1 THEN 1 END) AS "skipped", count(CASE "kind" WHEN 2 THEN 1 END) AS "large",
      max("position") AS "last"
    FROM (SELECT *, CASE WHEN "deleted" = 1 AND "position" <= $3 THEN 1 WHEN ${large} THEN 2 ELSE 0 END AS "kind"
      FROM "record" WHERE "container" = $1 AND "position" > $2 ${narrowing} ORDER BY "position" LIMIT $4) r`;
}

/** The most that field names, times and punctuation add to a record. */
const ITEM_OVERHEAD = 190;

/** The most bytes that a record takes in a page. */
export function renderedBytes({ row }: StoredRecord): number {
  const names = 6 * (row.id.length + row.collection.length + (row.createdBy?.length ?? 0));
  return ITEM_OVERHEAD + names + (row.deleted ? 0 : Buffer.byteLength(row.data));
}
