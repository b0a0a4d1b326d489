import type { Filter, JsonObject } from "../core/model.ts";
import { patiently, type Remote } from "./request.ts";
import type { Format } from "./row.ts";

export interface ExportedRecord {
  id: string;
  data: JsonObject;
}

export interface ExportOptions {
  format: Format;
  filter?: Filter;
  /** For CSV. The default is a comma. */
  delimiter?: string;
  /** Told the number of records written so far. */
  onProgress?(exported: number): void;
}

// A query, not a sync: that would leave out whatever has sync turned off.
const RECORDS = `query Export($container: ID!, $collection: String!, $filter: Filter, $after: String) {
  records(container: $container, collection: $collection, filter: $filter, first: 1000, after: $after) {
    items { id data } cursor hasMore
  }
}`;

interface Page {
  items: ExportedRecord[];
  cursor: string | null;
  hasMore: boolean;
}

async function* pages({ request, ...names }: Remote, filter?: Filter): AsyncGenerator<ExportedRecord[]> {
  const { container, collection } = names;
  for (let page: Page = { items: [], cursor: null, hasMore: true }; page.hasMore; ) {
    const variables = { container, collection, filter, after: page.cursor };
    page = (await patiently(() => request<{ records: Page }>(RECORDS, variables))).records;
    if (page.items.length > 0) yield page.items;
  }
}

const toJson = ({ id, data }: ExportedRecord): string => JSON.stringify({ id, ...data });

/** The text of the file, in pieces, without ever holding the whole collection. */
export async function* exportRecords(remote: Remote, options: ExportOptions): AsyncGenerator<string> {
  const all = (): AsyncIterable<ExportedRecord[]> => pages(remote, options.filter);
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
