// An index serves queries from the transaction that puts it in the configuration, and is complete by then.
// To keep that transaction short, a large one is filled beforehand, and the transaction only catches up.

import type { Lanes } from "../../../access/budgets/lanes.ts";
import type { Work } from "../../../access/budgets/work.ts";
import type { Container, ContainerConfig } from "../../../store/container.ts";
import {
  beginPaging,
  type CollectionRow,
  countLive,
  idsChangedAfter,
  rowsBetween,
} from "../../../store/query/collection-rows.ts";
import {
  advanceBuild,
  endBuild,
  holdConfig,
  idleBuilds,
  lockBuild,
  startBuild,
} from "../../../store/query/index-builds.ts";
import {
  deleteEntriesOf,
  deleteSomeEntries,
  type Entry,
  insertEntries,
  type WritableIndex,
} from "../../../store/query/index-entries.ts";
import type { Store, WriteTransaction } from "../../../store/store.ts";
import { CHUNK_ROWS } from "../reading/index-walk.ts";
import { type Reader, readerOn } from "../reading/reader.ts";
import { visitIds, visitRows } from "../reading/scan.ts";
import { allIndexes, type Index } from "./catalog.ts";
import { checkNoDuplicates } from "./unique.ts";

/** Up to this many records, an index is built in the one transaction. */
const SMALL_COLLECTION = 2000;
/** How long one step of a fill keeps the writer, when nobody else is writing. */
const STEP_MS = 50;
/** The records in one step otherwise: about as long as a small write takes. */
const SHORT_STEP_ROWS = 50;
/** A build that has stood still this long was cut off by a crash. */
const ABANDONED_MS = 60 * 60 * 1000;

function refOf({ tx, container }: Reader<WriteTransaction>, index: string): WritableIndex {
  return { tx, container, index };
}

function lacking(config: ContainerConfig | undefined, indexes: readonly Index[]): Index[] {
  // Most are the same objects in the same places, and need no look-up.
  const present = allIndexes(config);
  const ids = new Set(present.filter((index, at) => index !== indexes[at]).map(({ id }) => id));
  return indexes.filter((index, at) => index !== present[at] && !ids.has(index.id));
}

/** In the transaction that reconfigures the container. */
export async function reconcileIndexes(
  tx: WriteTransaction,
  before: Container | undefined,
  after: Container,
): Promise<void> {
  const had = allIndexes(before?.config);
  const has = allIndexes(after.config);
  const added = lacking(before?.config, has);
  const dropped = lacking(after.config, had);
  const wereUnique = new Set(had.filter((index, at) => index.unique && index !== has[at]).map(({ id }) => id));
  const madeUnique = has.filter((index, at) => index.unique && index !== had[at] && !wereUnique.has(index.id));
  if (added.length + dropped.length + madeUnique.length === 0) return;

  await beginPaging(tx, after.id);
  const reader = readerOn(tx, after);
  for (const index of added) await complete(reader, index, after.purgedThrough);
  for (const index of madeUnique) await checkNoDuplicates(reader, index);
  for (const { id } of dropped) await clear(reader, id);
  for (const id of await idleBuilds(tx, after.id, Date.now() - ABANDONED_MS)) await abandon(reader, id);
}

async function complete(reader: Reader<WriteTransaction>, index: Index, purgedThrough: number): Promise<void> {
  const ref = refOf(reader, index.id);
  let build = await lockBuild(ref);
  if (build && purgedThrough > build.startPosition) {
    // A record that was deleted and purged meanwhile has left no trace by which to find its entry.
    await clear(reader, index.id);
    build = undefined;
  }
  await fill(reader, index, build?.lastId ?? "", Number.POSITIVE_INFINITY);
  if (build) {
    const changed = await idsChangedAfter({ ...ref, collection: index.collection }, build.startPosition);
    await deleteEntriesOf(ref, changed);
    for (let at = 0; at < changed.length; at += CHUNK_ROWS) {
      const entries: Entry[] = [];
      await visitIds(reader, index.collection, changed.slice(at, at + CHUNK_ROWS), (record) => {
        entries.push({ key: index.keyOf(record), id: record.id });
      });
      await insertEntries(ref, entries);
    }
  }
  await endBuild(ref);
}

/** Adds the entries of the records after an id, until a time. Gives the last id reached. */
async function fill(
  reader: Reader<WriteTransaction>,
  index: Index,
  afterId: string,
  until: number,
  rowCount = CHUNK_ROWS,
) {
  const ref = { ...refOf(reader, index.id), collection: index.collection };
  for (let lastId = afterId; ; ) {
    const rows = await rowsBetween(ref, lastId, null, false, rowCount);
    if (rows.length === 0) return { lastId, done: true };
    const entries: Entry[] = [];
    await visitRows(reader, index.collection, rows, (record) => {
      entries.push({ key: index.keyOf(record), id: record.id });
    });
    await insertEntries(ref, entries);
    lastId = (rows.at(-1) as CollectionRow).id;
    if (performance.now() > until) return { lastId, done: false };
  }
}

async function clear(reader: Reader<WriteTransaction>, index: string): Promise<void> {
  while (await deleteSomeEntries(refOf(reader, index), 5000)) await reader.pace();
}

async function abandon(reader: Reader<WriteTransaction>, index: string): Promise<void> {
  if (!(await lockBuild(refOf(reader, index)))) return;
  await clear(reader, index);
  await endBuild(refOf(reader, index));
}

/** Fills the large indexes that `next` adds, in short transactions, and then runs `reconfigure`. */
export async function withIndexesFilled<Result>(
  { store, builds, work }: { store: Store; builds: Lanes; work: Work },
  container: Container,
  next: ContainerConfig,
  reconfigure: () => Promise<Result>,
): Promise<Result> {
  const started: Index[] = [];
  try {
    for (const index of lacking(container.config, allIndexes(next))) {
      const size = await countLive({ tx: store, container: container.id, collection: index.collection });
      if (size <= SMALL_COLLECTION || !(await start(store, container, index))) continue;
      started.push(index);
      const nextStep = () => store.write((tx) => step(readerOn(tx, container), index, work.hasRivalWriter));
      while (await builds.run(work, nextStep)) await work.pace();
    }
    return await reconfigure();
  } catch (error) {
    // If this fails too, a later reconfiguration resumes the build or clears it.
    for (const { id } of started) await store.write((tx) => abandon(readerOn(tx, container), id)).catch(() => {});
    throw error;
  }
}

/** False if the configuration has moved on, since the index may then be in use already. */
function start(store: Store, container: Container, index: Index): Promise<boolean> {
  return store.write(async (tx) => {
    if (!(await holdConfig(tx, container.id, container.configVersion))) return false;
    await startBuild({ tx, container: container.id, index: index.id }, container.position);
    return true;
  });
}

/** False when there is no more to do. */
async function step(reader: Reader<WriteTransaction>, index: Index, isShort: boolean): Promise<boolean> {
  const ref = refOf(reader, index.id);
  const build = await lockBuild(ref);
  if (!build || (await beginPaging(reader.tx, reader.container)) === undefined) return false;
  const { lastId, done } = isShort
    ? await fill(reader, index, build.lastId, 0, SHORT_STEP_ROWS)
    : await fill(reader, index, build.lastId, performance.now() + STEP_MS);
  await advanceBuild(ref, lastId);
  return !done;
}
