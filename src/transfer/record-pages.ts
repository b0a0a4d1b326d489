import type { Filter } from "../core/model.ts";
import type { Paged } from "../protocol/pages.ts";
import { type Patience, patiently, type Remote } from "./request.ts";
import type { ExportedRecord } from "./row.ts";

// A query, not a sync: that would leave out whatever has sync turned off.
const RECORDS = `query Export($container: ID!, $collection: String!, $filter: Filter, $first: Int, $after: String) {
  records(container: $container, collection: $collection, filter: $filter, first: $first, after: $after) {
    items { id data } cursor hasMore
  }
}`;

export interface RecordPage extends Paged {
  items: ExportedRecord[];
}

export interface PageRequest {
  filter?: Filter | undefined;
  first: number | undefined;
  after?: string | null;
}

export async function readPage(remote: Remote, page: PageRequest, patience: Patience): Promise<RecordPage> {
  const { container, collection } = remote;
  const read = () => remote.request<{ records: RecordPage }>(RECORDS, { container, collection, ...page });
  return (await patiently(read, patience)).records;
}
