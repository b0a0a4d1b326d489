import type { Filter } from "../core/model.ts";
import { type Paged, walkPages } from "../protocol/pages.ts";
import { type Patience, patiently, type Remote } from "./request.ts";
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

// A query, not a sync: that would leave out whatever has sync turned off.
const RECORDS = `query Export($container: ID!, $collection: String!, $filter: Filter, $first: Int, $after: String) {
  records(container: $container, collection: $collection, filter: $filter, first: $first, after: $after) {
    items { id data } cursor hasMore
  }
}`;

interface Page extends Paged {
  items: ExportedRecord[];
}

/** A page at a time, and each only when it is wanted, so that a slow reader holds up the walk. */
async function* pages(remote: Remote, options: ExportOptions): AsyncGenerator<ExportedRecord[]> {
  const { request, container, collection } = remote;
  const size = { limit: PAGE_RECORDS };
  async function read(after: string | null, first: number | undefined): Promise<Page> {
    const variables = { container, collection, filter: options.filter, after, first };
    return (await patiently(() => request<{ records: Page }>(RECORDS, variables), options)).records;
  }
  let page: Page = { items: [], cursor: null, hasMore: true };
  function takeOne(next: Page): boolean {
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
