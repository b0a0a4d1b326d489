// Where an app's code reads from: its commit while that has the lock, and otherwise the store.
import type { RecordKey } from "../../../../core/model.ts";
import type { Work } from "../../../access/budgets/work.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import type { Draft } from "../../../engine/model.ts";
import { readRecords } from "../../../store/records.ts";
import type { Store } from "../../../store/store.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { type Reader, type Readers, readerOn } from "../../query/reading/reader.ts";

export interface RecordSource {
  /** A record or its tombstone. */
  get(key: RecordKey): Promise<StoredRecord | undefined>;
  /** `query` may run twice. */
  read<Result>(query: (reader: Reader) => Promise<Result>): Promise<Result>;
}

export interface Storage {
  store: Store;
  readers: Readers;
}

/** Thrown by a query that would keep the lock for too long. */
export const OUT_OF_TIME = Symbol("out of time");

export function lockedSource(draft: Draft, deadline = Number.POSITIVE_INFINITY): RecordSource {
  return {
    get: async (key) => (await draft.get([key]))[0],
    async read(query) {
      const reader = readerOn(await draft.tx(), draft.container);
      let steps = 0;
      const pace: Reader["pace"] = () => {
        // The first step is always allowed, so that a small query on a busy machine runs once.
        if (++steps > 1 && performance.now() > deadline) throw OUT_OF_TIME;
        return reader.pace();
      };
      return query({ ...reader, pace });
    },
  };
}

export function storeSource({ store, readers }: Storage, opened: Opened, work: Work): RecordSource {
  return {
    get: async (key) => (await readRecords(store, opened.container, [key]))[0],
    read: (query) => readers.read(opened, work, query),
  };
}
