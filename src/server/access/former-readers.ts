// Who could once read a record, so that a sync page evicts it for them and names it to nobody else.

import type { Json } from "../../core/model.ts";
import { getField } from "../../core/values.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { TrackReaders } from "./caller.ts";
import { namesIn } from "./claims.ts";
import { rulesOf } from "./row-rules.ts";
import { fingerprint } from "./secrets.ts";

export const MAX_FORMER_READERS = 500;
/** The latest write's losses are kept whole, up to this many. */
const MAX_LOST_AT_ONCE = 10_000;

type FormerReaders = {
  format: 1;
  /** Each reader with the position at which it lost the record, oldest first. */
  lost: [reader: string, position: number][];
  /** Losses up to this position may have been dropped from the list. */
  forgottenThrough: number;
};

export function formerReadersOf(record: StoredRecord): FormerReaders | null {
  return record.formerReaders as FormerReaders | null;
}

/** Stands for everyone who is called `name` in this field of the collection. */
export function readerKey(collection: string, field: string, name: string): string {
  return fingerprint([collection, field, name]);
}

export const trackReaders: TrackReaders = (container, before, after): Json => {
  const fields = rulesOf(container.config).get(after.collection)?.readerFields;
  if (!fields?.length) return null;
  const known = formerReadersOf(before);
  const removed = new Set<string>();
  for (const field of fields) {
    const [was, is] = [getField(before.data, field), getField(after.data, field)];
    if (was === is) continue;
    const kept = new Set(namesIn(is));
    const gone = namesIn(was).filter((name) => !kept.has(name));
    if (removed.size + gone.length > MAX_LOST_AT_ONCE) {
      return { format: 1, lost: [], forgottenThrough: after.position } satisfies FormerReaders;
    }
    for (const name of gone) removed.add(readerKey(after.collection, field, name));
  }
  if (removed.size === 0) return known;

  const earlier = known?.lost.filter(([reader]) => !removed.has(reader)) ?? [];
  const dropped = earlier.splice(0, Math.max(earlier.length + removed.size - MAX_FORMER_READERS, 0));
  return {
    format: 1,
    lost: earlier.concat([...removed].map((reader) => [reader, after.position])),
    forgottenThrough: dropped.at(-1)?.[1] ?? known?.forgottenThrough ?? 0,
  } satisfies FormerReaders;
};
