// Lists each live record under the audiences that can read it, so that a first sync costs what the caller can read.
// It only narrows: `Rights.canRead` still judges every record.

import type { Scope } from "../../core/model.ts";
import {
  deleteAllReaders,
  deleteReaders,
  insertReaders,
  liveRecords,
  type ReaderRow,
  readablePositions,
} from "../store/access/readers.ts";
import type { Container, ContainerConfig } from "../store/container.ts";
import type { ReadTransaction, WriteTransaction } from "../store/store.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import { indexAncestors, inheritedPart, rebuildInherited } from "./ancestor-index.ts";
import type { Rights } from "./caller.ts";
import { readerKey } from "./former-readers.ts";
import { INHERITED_PART, isAttachment, namesFrom, ruledCollection } from "./inheritance.ts";
import type { Write } from "./quotas.ts";
import { ContainerRights } from "./rights.ts";
import { rulesOf } from "./row-rules.ts";

const READERS_PART = "readers";

/** The audience of collections with no row rules. */
const EVERYONE = "*";

function wholeCollection(collection: string): string {
  return `*${collection}`;
}

/** Bounds what one write costs. A record that names more is a candidate for everyone who might be among them. */
const MAX_INDEXED_NAMES = 200;

function crowdedIn(collection: string): string {
  return `+${collection}`;
}

/** Gives a record's rows. It remembers keys, since a batch names the same few owners again and again. */
function indexer({ config }: Container): (record: StoredRecord) => ReaderRow[] {
  const ruled = rulesOf(config);
  const keys = new Map<string, string>();
  return (record) => {
    if (record._deleted) return [];
    const { position } = record;
    const collection = ruledCollection(record);
    const rules = ruled.get(collection);
    if (!rules) return [[EVERYONE, position]];
    const rows: ReaderRow[] = rules.readableWhole ? [[wholeCollection(collection), position]] : [];
    for (const source of rules.readers) {
      const names = namesFrom(record, source);
      if (names.length > MAX_INDEXED_NAMES) return [...rows, [crowdedIn(collection), position]];
      for (const name of new Set(names)) {
        const spelled = `${collection}\0${source.key}\0${name}`;
        const key = keys.get(spelled) ?? readerKey(collection, source, name);
        keys.set(spelled, key);
        rows.push([key, position]);
      }
    }
    return rows;
  };
}

export async function indexCommits(
  tx: WriteTransaction,
  container: Container,
  commits: readonly { writes: readonly Write[] }[],
): Promise<void> {
  await indexAncestors(tx, container, commits);
  if (rulesOf(container.config).size === 0) return;
  const rowsOf = indexer(container);
  const stale: StoredRecord[] = [];
  const fresh = new Map<number, StoredRecord>();
  for (const { before, after } of commits.flatMap(({ writes }) => writes)) {
    // A state that this same batch wrote was never indexed.
    if (before && !fresh.delete(before.position)) stale.push(before);
    fresh.set(after.position, after);
  }
  await deleteReaders(tx, container.id, stale.flatMap(rowsOf));
  if (container.catchingUp?.has(READERS_PART)) return;
  await insertReaders(tx, container.id, [...fresh.values()].flatMap(rowsOf));
}

const SHAPES = new WeakMap<Container["config"]["collections"], string>();

function shapeOf({ config }: Pick<Container, "config">): string {
  const known = SHAPES.get(config.collections);
  if (known) return known;
  const readers = [...rulesOf(config)].map(([name, rules]) => [
    name,
    rules.readers.map(({ key }) => key),
    rules.readableWhole,
  ]);
  const shape = JSON.stringify([readers, inheritedPart(config)?.definition ?? null]);
  SHAPES.set(config.collections, shape);
  return shape;
}

/** The index as a part that the engine rebuilds after a deploy. */
export const derivedReaders = {
  partsOf(config: ContainerConfig) {
    const inherited = inheritedPart(config);
    const collections = [...rulesOf(config).keys(), ...(inherited?.collections ?? [])];
    const readers = { name: READERS_PART, definition: shapeOf({ config }), collections };
    return collections.length === 0 ? [] : [readers, ...(inherited ? [inherited] : [])];
  },
  async clear(tx: WriteTransaction, container: Container, part: string): Promise<boolean> {
    if (part === READERS_PART) await deleteAllReaders(tx, container.id);
    return false;
  },
  async fill(tx: WriteTransaction, container: Container, records: readonly StoredRecord[]): Promise<void> {
    const { catchingUp } = container;
    const rebuilt = catchingUp?.has(INHERITED_PART) ? await rebuildInherited(tx, container, records) : records;
    if (catchingUp?.has(READERS_PART)) await insertReaders(tx, container.id, rebuilt.flatMap(indexer(container)));
  },
};

export async function reindex(tx: WriteTransaction, before: Container, after: Container): Promise<void> {
  if (after.template || shapeOf(before) === shapeOf(after)) return;
  await deleteAllReaders(tx, after.id);
  if (rulesOf(after.config).size === 0) return;
  for await (const records of liveRecords(tx, after.id)) {
    const rebuilt = await rebuildInherited(tx, after, records);
    await insertReaders(tx, after.id, rebuilt.flatMap(indexer(after)));
  }
}

interface View {
  container: Container;
  rights: Rights;
  scope: readonly Scope[] | null;
}

type Candidates = (tx: ReadTransaction, after: number, through: number, limit: number) => Promise<number[]>;

export function narrowToReadable({ container, rights, scope }: View): Candidates | undefined {
  if (container.catchingUp?.has(READERS_PART)) return undefined;
  if (!(rights instanceof ContainerRights) || rights.ruled.size === 0 || rights.readsAll()) return undefined;
  // Attachments are listed with the records of any collection.
  const collections = scope?.some(isAttachment) ? undefined : scope?.map(({ collection }) => collection);
  if (collections?.every((collection) => rights.readsAll(collection))) return undefined;

  const audiences = new Set<string>(collections ? [] : [EVERYONE]);
  for (const collection of collections ?? rights.ruled.keys()) {
    const ruled = rights.ruled.get(collection);
    if (!ruled) audiences.add(EVERYONE);
    else if (ruled.readsAll) audiences.add(wholeCollection(collection));
    else if (ruled.readerKeys.size > 0)
      for (const key of [crowdedIn(collection), ...ruled.readerKeys]) audiences.add(key);
  }
  return (tx, after, through, limit) => readablePositions(tx, container.id, [...audiences], { after, through, limit });
}
