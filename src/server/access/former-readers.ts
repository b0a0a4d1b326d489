// Who could once read a record, so that a sync page evicts it for them and names it to nobody else.

import type { Json } from "../../core/model.ts";
import type { Container } from "../store/container.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { TrackReaders } from "./caller.ts";
import { namesFrom, ruledCollection } from "./inheritance.ts";
import { type NameSource, rulesOf } from "./row-rules.ts";
import { fingerprint } from "./secrets.ts";

export const MAX_FORMER_READERS = 500;
/** The latest write's losses are kept whole, up to this many. */
const MAX_LOST_AT_ONCE = 10_000;
/** Past this, every reader is sent the record again. */
const MAX_GAINED_READERS = 50;

type FormerReaders = {
  format: 1;
  /** Each reader with the position at which it lost the record, oldest first. */
  lost: [reader: string, position: number][];
  /** Losses up to this position may have been dropped from the list. */
  forgottenThrough: number;
  regrouping?: Regrouping;
};

type Regrouping = {
  /** It holds only while the record is at this position. */
  position: number;
  /** The position of the last write that changed more than the readers. */
  unchangedSince: number;
  /** Each reader that has gained the record since then, with the position. */
  gained: [reader: string, position: number][];
};

export function formerReadersOf(record: StoredRecord): FormerReaders | null {
  return record.formerReaders as FormerReaders | null;
}

/** Stands for everyone whom this source of the collection calls `name`. */
export function readerKey(collection: string, { key }: NameSource, name: string): string {
  return fingerprint([collection, key, name]);
}

/** The keys of the readers that `from` names and `to` does not. Undefined if there are more than `most`. */
function readersOnlyIn(
  { config }: Container,
  from: StoredRecord,
  to: StoredRecord,
  most: number,
): Set<string> | undefined {
  const collection = ruledCollection(from);
  const keys = new Set<string>();
  for (const source of rulesOf(config).get(collection)?.readers ?? []) {
    const kept = new Set(namesFrom(to, source));
    const gone = namesFrom(from, source).filter((name) => !kept.has(name));
    if (keys.size + gone.length > most) return undefined;
    for (const name of gone) keys.add(readerKey(collection, source, name));
  }
  return keys;
}

/** For a record that is written again only because its readers changed. Notes who is new, so that others are spared it. */
export function trackRegrouping(container: Container, before: StoredRecord, after: StoredRecord): Json {
  const tracked = trackReaders(container, before, after) as FormerReaders | null;
  const earlier = regroupingOf(before);
  const gained = readersOnlyIn(container, after, before, MAX_GAINED_READERS - (earlier?.gained.length ?? 0));
  if (!gained) return tracked;
  const regrouping: Regrouping = {
    position: after.position,
    unchangedSince: earlier?.unchangedSince ?? before.position,
    gained: [...(earlier?.gained ?? []), ...[...gained].map((reader): [string, number] => [reader, after.position])],
  };
  return { format: 1, lost: [], forgottenThrough: 0, ...tracked, regrouping } satisfies FormerReaders;
}

/** Undefined unless the record's last write changed nothing but its readers. */
export function regroupingOf(record: StoredRecord): Regrouping | undefined {
  const regrouping = formerReadersOf(record)?.regrouping;
  return regrouping?.position === record.position ? regrouping : undefined;
}

export const trackReaders: TrackReaders = (container, before, after): Json => {
  if (!rulesOf(container.config).get(ruledCollection(before))?.readers.length) return null;
  const known = formerReadersOf(before);
  const removed = readersOnlyIn(container, before, after, MAX_LOST_AT_ONCE);
  if (!removed) return { format: 1, lost: [], forgottenThrough: after.position } satisfies FormerReaders;
  if (removed.size === 0) return known && { format: 1, lost: known.lost, forgottenThrough: known.forgottenThrough };

  const earlier = known?.lost.filter(([reader]) => !removed.has(reader)) ?? [];
  const dropped = earlier.splice(0, Math.max(earlier.length + removed.size - MAX_FORMER_READERS, 0));
  return {
    format: 1,
    lost: earlier.concat([...removed].map((reader) => [reader, after.position])),
    forgottenThrough: dropped.at(-1)?.[1] ?? known?.forgottenThrough ?? 0,
  } satisfies FormerReaders;
};
