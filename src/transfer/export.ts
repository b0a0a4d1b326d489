import type { Filter } from "../core/model.ts";
import { walkPages } from "../protocol/pages.ts";
import { type RecordPage, readPage } from "./record-pages.ts";
import type { Patience, Remote } from "./request.ts";
import type { ExportedRecord, Format } from "./row.ts";

export interface ExportOptions extends Patience {
  format: Format;
  filter?: Filter;
  /** For CSV. The default is a comma. */
  delimiter?: string;
  /** Told the number of records written so far. */
  onProgress?(exported: number): void;
}

const PAGE_RECORDS = 1000;

/** A page at a time, and each only when it is wanted, so that a slow reader holds up the walk. */
async function* pages(remote: Remote, options: ExportOptions): AsyncGenerator<ExportedRecord[]> {
  const size = { limit: PAGE_RECORDS };
  const read = (after: string | null, first: number | undefined): Promise<RecordPage> =>
    readPage(remote, { filter: options.filter, after, first }, options);
  let page: RecordPage = { items: [], cursor: null, hasMore: true };
  function takeOne(next: RecordPage): boolean {
    page = next;
    return false;
  }
  while (page.hasMore) {
    await walkPages({ from: page.cursor, size, read, take: takeOne });
    if (page.items.length > 0) yield page.items;
  }
}

const toJson = ({ id, data }: ExportedRecord): string => JSON.stringify({ id, ...data });

/** The text of the file, in pieces, without ever holding the whole collection. */
export async function* exportRecords(remote: Remote, options: ExportOptions): AsyncGenerator<string> {
  const all = (): AsyncIterable<ExportedRecord[]> => pages(remote, options);
  async function* counted(): AsyncGenerator<ExportedRecord[]> {
    let count = 0;
    for await (const records of all()) {
      yield records;
      count += records.length;
      options.onProgress?.(count);
    }
  }

  if (options.format === "csv") {
    const { fieldsOf, writeCsv } = await import("./csv/write.ts");
    yield* writeCsv(await fieldsOf(all()), counted(), options.delimiter ?? ",");
  } else if (options.format === "ndjson") {
    for await (const records of counted()) yield `${records.map(toJson).join("\n")}\n`;
  } else {
    let opening = "[\n";
    for await (const records of counted()) {
      yield opening + records.map(toJson).join(",\n");
      opening = ",\n";
    }
    yield opening === "[\n" ? "[]\n" : "\n]\n";
  }
}
