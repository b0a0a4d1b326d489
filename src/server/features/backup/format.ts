// The entries of a backup, in order: the header, tables/NAME/N.json.gz, packs/ID, and the summary.
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Cell, Layout, Table, TableRow } from "../../store/backup/session.ts";
import { damaged, type Entry, FIRST_ENTRY, MAX_ENTRY_BYTES, readArchive } from "./archive.ts";

const FORMAT = 1;
const LAST_ENTRY = "summary.json";

export interface Header extends Layout {
  readonly createdAt: number;
}

export interface Totals {
  rows: number;
  packs: number;
}

export type Part = { table: Table; rows: TableRow[] } | { pack: string; bytes: Buffer };

const jsonEntry = (name: string, value: object): Entry => ({ name, bytes: Buffer.from(JSON.stringify(value)) });

export function headerEntry(header: Header): Entry {
  return jsonEntry(FIRST_ENTRY, { format: FORMAT, ...header });
}

export function rowText(row: TableRow): string {
  return JSON.stringify(
    row.map((cell) => (cell instanceof Uint8Array ? { base64: Buffer.from(cell).toString("base64") } : cell)),
  );
}

export async function rowsEntry(table: Table, number: number, rowTexts: readonly string[]): Promise<Entry> {
  const bytes = await promisify(gzip)(`[${rowTexts.join(",\n")}]`, { level: 1 });
  return { name: `tables/${table.name}/${number}.json.gz`, bytes };
}

export function packEntry(id: string, bytes: Uint8Array): Entry {
  return { name: `packs/${id}`, bytes: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) };
}

export function summaryEntry(totals: Totals): Entry {
  return jsonEntry(LAST_ENTRY, totals);
}

/** Gives `work` the backup's header and parts. The parts end with an error if any is missing or malformed. */
export async function readBackup<Result>(
  file: string,
  work: (header: Header, parts: AsyncIterable<Part>) => Promise<Result>,
): Promise<Result> {
  const entries = readArchive(file);
  try {
    const first = await entries.next();
    const header = headerOf(file, first.done ? undefined : parse(file, first.value));
    return await work(header, partsOf(file, header, entries));
  } finally {
    await entries.return(undefined);
  }
}

function parse(file: string, { name, bytes }: Entry): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    throw damaged(file, `${quote(name)} is not JSON`);
  }
}

const isNames = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((name) => typeof name === "string");

function headerOf(file: string, value: unknown): Header {
  const { format, createdAt, migrations, tables } = (value ?? {}) as Record<string, unknown>;
  if (typeof format === "number" && format > FORMAT) {
    throw new TidemarkError(
      "BAD_INPUT",
      `The backup ${file} was made by a newer release (format ${format}). Upgrade Tidemark.`,
    );
  }
  const hasTables =
    Array.isArray(tables) && tables.every((table) => typeof table?.name === "string" && isNames(table.columns));
  const hasDate = typeof createdAt === "number" && !Number.isNaN(new Date(createdAt).getTime());
  if (format !== FORMAT || !hasDate || !isNames(migrations) || !hasTables)
    throw damaged(file, "its header is malformed");
  return { createdAt, migrations, tables };
}

async function* partsOf(file: string, header: Header, entries: AsyncIterable<Entry>): AsyncIterable<Part> {
  const totals: Totals = { rows: 0, packs: 0 };
  let summary: Partial<Totals> | undefined;
  for await (const entry of entries) {
    const table = header.tables.find(({ name }) => entry.name.startsWith(`tables/${name}/`));
    const pack = /^packs\/([0-9a-z]{2,64})$/.exec(entry.name)?.[1];
    if (table) {
      const rows = await rowsOf(file, table, entry);
      totals.rows += rows.length;
      yield { table, rows };
    } else if (pack && entry.bytes.length > 0) {
      totals.packs++;
      yield { pack, bytes: entry.bytes };
    } else if (entry.name === LAST_ENTRY) {
      summary = parse(file, entry) as Partial<Totals>;
    } else {
      throw damaged(file, `it has the unknown entry ${quote(entry.name)}`);
    }
  }
  if (summary?.rows !== totals.rows || summary.packs !== totals.packs)
    throw damaged(file, "some of its entries are missing");
}

async function rowsOf(file: string, table: Table, { name, bytes }: Entry): Promise<TableRow[]> {
  const malformed = (): TidemarkError => damaged(file, `${quote(name)} is malformed`);
  const unpacked = await promisify(gunzip)(bytes, { maxOutputLength: MAX_ENTRY_BYTES / 2 }).catch(() =>
    Promise.reject(malformed()),
  );
  const rows = parse(file, { name, bytes: unpacked });
  if (!Array.isArray(rows)) throw malformed();
  const cellOf = (cell: unknown): Cell => {
    if (cell === null || typeof cell === "string" || typeof cell === "number") return cell;
    const { base64 } = cell as { base64?: unknown };
    if (typeof base64 !== "string") throw malformed();
    return Buffer.from(base64, "base64");
  };
  return rows.map((row: unknown) => {
    if (!Array.isArray(row) || row.length !== table.columns.length) throw malformed();
    return row.map(cellOf);
  });
}
