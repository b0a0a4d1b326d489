import type { Opened } from "../engine/containers/directory.ts";
import type { StoredRecord } from "../store/stored-record.ts";

/** A record, with the container and the rights that it was read under. */
export interface RecordNode {
  record: StoredRecord;
  opened: Opened;
  /** Read from history, and so not to be taken for the record as it is now. */
  isVersion?: boolean | undefined;
}

/** Unique among all containers. A version from history has its own, or it would replace the record in a cache. */
export function cacheKeyOf({ record, opened, isVersion }: RecordNode): string {
  const key = `${opened.container.id}/${encodeURIComponent(record.collection)}/${encodeURIComponent(record.id)}`;
  // A record that was purged and made again counts its versions from 1.
  return isVersion ? `${key}@${record._createdAt}.${record._version}` : key;
}
