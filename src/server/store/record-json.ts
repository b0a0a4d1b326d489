// Renders records as the JSON that a GraphQL selection asks for, without parsing their data.
import type { Sql } from "./database.ts";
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
  json: string;
  count: number;
  /** The last position looked at, if any. */
  last: number | null;
  exhausted: boolean;
}

interface RangeQuery {
  container: string;
  after: number;
  /** Tombstones up to here are left out. */
  since: number;
  limit: number;
  maxBytes: number;
}

/** Has the database render the next records as one text. Undefined if that might pass `maxBytes`. */
export async function renderRange(sql: Sql, range: RangeQuery, shape: RecordShape): Promise<RenderedRange | undefined> {
  const sqlite = sql.dialect === "sqlite";
  const quote = (column: string) => (sqlite ? `json_quote(${column})` : `to_json(${column})`);
  const line = `concat(${shape.map((name, at) => `'${at === 0 ? "{" : ","}"${name}":', ${FIELDS[name].sql(quote)}`)}, '}')`;
  // Escaping can make a name six times as long.
  const small = 'octet_length("data") + 6 * (octet_length("id") + octet_length("collection")) <= $5';
  const wanted = '("deleted" = 0 OR "position" > $3)';
  const [row] = await sql.all<{ json: string | null; seen: number; wanted: number; rendered: number; last: number }>(
    `SELECT string_agg(CASE WHEN ${wanted} AND ${small} THEN ${line} END, ',') AS "json", count(*) AS "seen",
       count(CASE WHEN ${wanted} THEN 1 END) AS "wanted", count(CASE WHEN ${wanted} AND ${small} THEN 1 END) AS "rendered",
       max("position") AS "last"
     FROM (SELECT * FROM "record" WHERE "container" = $1 AND "position" > $2 ORDER BY "position" LIMIT $4) r`,
    [range.container, range.after, range.since, range.limit, Math.floor(range.maxBytes / range.limit) - ITEM_OVERHEAD],
  );
  if (!row || row.rendered < row.wanted) return undefined;
  return { json: `[${row.json ?? ""}]`, count: row.rendered, last: row.last, exhausted: row.seen < range.limit };
}

/** The most that field names, times and punctuation add to a record. */
const ITEM_OVERHEAD = 170;

/** The most bytes that a record takes in a page. */
export function renderedBytes({ row }: StoredRecord): number {
  const names = 6 * (row.id.length + row.collection.length);
  return ITEM_OVERHEAD + names + (row.deleted ? 0 : Buffer.byteLength(row.data));
}
