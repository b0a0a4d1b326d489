import type { RecordKey } from "../../../core/model.ts";
import type { Work } from "../../access/budgets/work.ts";
import { type RecordSource, readRecords } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import type { StoredRecord } from "../../store/stored-record.ts";

/** Reads records by key for a caller's answer. It stops at the first for which the caller has no room. */
export function readCharged(
  work: Work,
  store: Store,
  container: RecordSource,
  keys: readonly RecordKey[],
): Promise<(StoredRecord | undefined)[]> {
  return work.read(() => readRecords(store, container, keys, ({ row }) => work.hold(row.data.length)));
}

/** Charges a page that was read in some other way. */
export function holdRecords(work: Work, records: readonly StoredRecord[]): void {
  work.hold(records.reduce((bytes, { row }) => bytes + row.data.length, 0));
}
