import type { RecordKey, SyncRecord } from "../../../core/model.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller, Rights } from "../../access/caller.ts";
import { lengthOf, type Rendered } from "../../rendered.ts";
import type { Settings } from "../../settings/index.ts";
import type { Container } from "../../store/container.ts";
import { type RecordShape, renderedBytes, renderRange, renderRecords } from "../../store/record-json.ts";
import { type Chunk, readAfter, readAt } from "../../store/records.ts";
import type { ReadTransaction } from "../../store/store.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import type { Opened } from "../containers/directory.ts";
import type { Advance } from "../live/feed.ts";
import type { Candidates, Narrowing, PathResolver } from "../stages.ts";
import { type Cursor, encodeCursor, requireCurrent, shortDigest } from "./cursor.ts";
import { heldBack, holdsBack } from "./held-back.ts";
import { feed, type Sink, visitSlices } from "./slices.ts";
import type { SyncScope } from "./sync-scope.ts";

export interface PageReaderDeps {
  settings: Pick<Settings, "maxPageBytes">;
  narrowings: readonly Narrowing[];
  paths: PathResolver;
}

export interface PageQuery {
  caller: Caller;
  work: Work;
  scope: SyncScope;
  /** None starts a base sync. */
  from: Cursor | undefined;
  limit: number;
  /** With a shape, the page has `itemsJson` in place of `records`. */
  shape: RecordShape | undefined;
  /** With a writer, it has `written` in their place. */
  writer?: PageWriter | undefined;
}

/** Puts a page's records in the form of another API. */
export interface PageWriter {
  /** Equal for writers that write the same. */
  key: string;
  /** The parts of a record that it reads. */
  shape: RecordShape;
  begin(containerId: string): WrittenItems;
}

export interface WrittenItems extends Sink<SyncRecord> {
  /** Each collection's live records. */
  readonly lists: ReadonlyMap<string, { json: Rendered }>;
  readonly tombstones: readonly RecordKey[];
}

/** A page before anything of one device is added, so that callers with one view can share it. */
export interface PageBody extends Opened {
  records: readonly StoredRecord[];
  itemsJson: Rendered | undefined;
  written?: WrittenItems | undefined;
  evicted: readonly RecordKey[];
  isEmpty: boolean;
  hasMore: boolean;
  next: Cursor;
  cursor: string;
}

export interface Page extends PageBody {
  lastSequence: number | null;
  /** Subscribers that get the same object can share one serialised result. */
  shareKey: object;
}

interface Content {
  records: StoredRecord[];
  itemsJson?: Rendered;
  evicted: RecordKey[];
  /** The last position looked at, or undefined if that was the container's last. */
  stoppedAt: number | undefined;
}

/** A page is cut after looking at this much, so that a narrow scope on a large container stalls nobody. */
const MOST_SCANNED_RECORDS = 20_000;
const MOST_SCANNED_BYTES = 64 * 1024 * 1024;
/** For the cursor and the envelope. */
const PAGE_MARGIN = 1024;
const RECORD_OVERHEAD = 200;

const ACCESS_DIGESTS = new WeakMap<Rights, string>();

export function accessDigest(rights: Rights): string {
  let digest = ACCESS_DIGESTS.get(rights);
  if (digest === undefined) {
    digest = shortDigest(rights.digest + (rights.view?.digest ?? ""));
    ACCESS_DIGESTS.set(rights, digest);
  }
  return digest;
}

export function textLength({ itemsJson, written }: PageBody): number {
  return written?.length ?? lengthOf(itemsJson ?? []);
}

/** About how much memory the page takes. */
export function pageBytes(page: PageBody): number {
  const { records, evicted } = page;
  let bytes = textLength(page);
  for (const { row } of records) bytes += RECORD_OVERHEAD + row.id.length + row.data.length;
  for (const { id } of evicted) bytes += RECORD_OVERHEAD + id.length;
  return bytes;
}

/** Reads one page. `tx` must be the snapshot that `opened` was read from. */
export async function readPage(
  deps: PageReaderDeps,
  tx: ReadTransaction,
  opened: Opened,
  query: PageQuery,
): Promise<PageBody> {
  const { container, rights } = opened;
  const { from, scope, limit, shape } = query;
  if (from) await requireCurrent(tx, from, container, { scope: scope.digest, access: accessDigest(rights) });
  const after = from?.position ?? 0;
  const since = from?.since ?? container.position;
  if (after >= container.position)
    return finish(opened, query, since, { records: [], evicted: [], stoppedAt: undefined });

  if (query.writer) return write(deps, tx, opened, { ...query, writer: query.writer }, after, since);
  const takesAll = shape && !scope.entries && takesEveryRecord(opened, scope);
  const rendered = takesAll
    ? await render(deps, tx, query.work, { container: container.id, after, since, limit }, shape)
    : undefined;
  return finish(opened, query, since, rendered ?? (await scan(deps, tx, opened, query, after, since)));
}

/** Whether the caller gets each record of the scope's collections, as it is stored. */
function takesEveryRecord({ container, rights }: Opened, { entries }: SyncScope): boolean {
  if (container.catchingUp || rights.view?.translates || holdsBack(container)) return false;
  return entries?.every(({ collection, filter }) => !filter && rights.readsAll(collection)) ?? rights.readsAll();
}

async function write(
  deps: PageReaderDeps,
  tx: ReadTransaction,
  opened: Opened,
  query: PageQuery & { writer: PageWriter },
  after: number,
  since: number,
): Promise<PageBody> {
  const { id: container, position: through } = opened.container;
  const { writer, scope, limit, work } = query;
  const written = writer.begin(container);
  let content: Content = { records: [], evicted: [], stoppedAt: after };
  if (takesEveryRecord(opened, scope)) {
    const collections = scope.entries?.map(({ collection }) => collection);
    const maxBytes = deps.settings.maxPageBytes - PAGE_MARGIN;
    const range = { container, collections, after, through, since, limit, maxBytes };
    content.stoppedAt = await visitSlices<SyncRecord>(tx, work, range, writer.shape, written);
  }
  if (content.stoppedAt === after) content = await scan(deps, tx, opened, query, after, since);
  await feed<StoredRecord>(work, written, content.records, ({ row }) => RECORD_OVERHEAD + row.data.length);
  return { ...finish(opened, query, since, content), records: [], written };
}

/** The fast way, for a caller who gets every record. Undefined if the first records are too large for it. */
async function render(
  { settings }: PageReaderDeps,
  tx: ReadTransaction,
  work: Work,
  { container, after, since, limit }: { container: string; after: number; since: number; limit: number },
  shape: RecordShape,
): Promise<Content | undefined> {
  const pieces: (string | Buffer)[] = ["["];
  let stoppedAt: number | undefined = after;
  let room = settings.maxPageBytes - PAGE_MARGIN;
  for (let count = 0, seen = 0; stoppedAt !== undefined && count < limit && seen < MOST_SCANNED_RECORDS; ) {
    if (seen > 0) await work.pace();
    const slice = Math.min(limit - count, tx.sliceSize);
    const maxRecordBytes = Math.floor(room / slice);
    const range = await renderRange(tx, { container, after: stoppedAt, since, limit: slice, maxRecordBytes }, shape);
    if (!range && count === 0) return undefined;
    if (!range) break;
    if (range.count > 0) pieces.push(count > 0 ? "," : "", range.json);
    room -= Buffer.byteLength(range.json) + 1;
    count += range.count;
    // A short slice costs a statement all the same.
    seen += Math.max(slice, 100);
    stoppedAt = range.exhausted ? undefined : range.last;
  }
  return { records: [], itemsJson: [...pieces, "]"], evicted: [], stoppedAt };
}

/** The page that takes a complete copy through an advance, or undefined if that needs the database. */
export function pageOfAdvance(
  deps: PageReaderDeps,
  advance: Advance,
  rights: Rights,
  query: PageQuery,
): PageBody | undefined {
  const { before, after: container } = advance;
  if (holdsBack(container)) return undefined;
  const filler = new PageFiller(deps, rights, query, before.position);
  if (!advance.records.every((record) => filler.add(record))) return undefined;
  const { records, evicted } = filler;
  return finish({ container, rights }, query, before.position, { records, evicted, stoppedAt: undefined });
}

class PageFiller {
  readonly records: StoredRecord[] = [];
  readonly evicted: RecordKey[] = [];
  #room: number;

  constructor(
    deps: PageReaderDeps,
    private readonly rights: Rights,
    private readonly query: PageQuery,
    private readonly since: number,
  ) {
    this.#room = deps.settings.maxPageBytes - PAGE_MARGIN;
  }

  /** False if the record belongs in the page and does not fit. */
  add(record: StoredRecord): boolean {
    const { scope, from } = this.query;
    const verdict = scope.judge(record, this.rights, this.since, from !== undefined && from.position === from.head);
    if (verdict === "skip") return true;
    const count = this.records.length + this.evicted.length;
    const shown = this.rights.view?.translates ? this.rights.view.show(record) : record;
    this.#room -= renderedBytes(shown);
    if (count >= this.query.limit || (count > 0 && this.#room < 0)) return false;
    if (verdict === "send") this.records.push(shown);
    else this.evicted.push({ collection: record.collection, id: record.id });
    return true;
  }
}

async function scan(
  deps: PageReaderDeps,
  tx: ReadTransaction,
  { container, rights }: Opened,
  query: PageQuery,
  after: number,
  since: number,
): Promise<Content> {
  const filler = new PageFiller(deps, rights, query, since);
  const { records, evicted } = filler;
  const view = { container, rights, caller: query.caller, scope: scopeForIndexes(query.scope, rights) };
  let candidates: Candidates | undefined;
  if (after < since) for (const narrow of deps.narrowings) candidates ??= narrow(view);

  let position = after;
  let scannedBytes = 0;
  for (let scanned = 0; scanned < MOST_SCANNED_RECORDS && scannedBytes < MOST_SCANNED_BYTES; ) {
    // One more than fits shows whether the page is the last.
    const wanted = Math.min(tx.sliceSize, Math.max(query.limit - records.length + 1, scanned));
    // Up to `since` only live records matter, so an index can stand in for the scan.
    const narrowed = candidates !== undefined && position < since;
    const chunk =
      candidates && narrowed
        ? await readCandidates(tx, container, await candidates(tx, position, since, wanted), wanted)
        : await readAfter(tx, container, position, wanted);
    const held = await heldBack(tx, container, chunk.records, deps.paths);
    for (const record of chunk.records) {
      const turn = query.work.pace();
      if (turn) await turn;
      if (!held.has(record) && !filler.add(record)) return { records, evicted, stoppedAt: position };
      position = record.position;
      scannedBytes += record.row.data.length;
    }
    scanned += wanted;
    if (!chunk.exhausted) position = Math.max(position, chunk.through ?? 0);
    else if (narrowed) position = since;
    else return { records, evicted, stoppedAt: undefined };
  }
  return { records, evicted, stoppedAt: position };
}

/** An older version's filters may name other fields than the indexes do. */
function scopeForIndexes({ entries }: SyncScope, { view }: Rights): SyncScope["entries"] {
  return entries && view?.translates ? entries.map(({ collection }) => ({ collection })) : entries;
}

async function readCandidates(
  tx: ReadTransaction,
  container: Container,
  positions: number[],
  wanted: number,
): Promise<Chunk> {
  const { records, exhausted } = await readAt(tx, container, positions);
  if (!exhausted) return { records, exhausted };
  return { records, exhausted: positions.length < wanted, through: positions.at(-1) };
}

function finish({ container, rights }: Opened, { scope, shape }: PageQuery, since: number, content: Content): PageBody {
  const { records, evicted, stoppedAt = container.position } = content;
  const hasMore = stoppedAt < container.position;
  const next: Cursor = {
    container: container.id,
    epoch: container.epoch,
    head: container.position,
    headTime: container.lastChangedAt,
    position: stoppedAt,
    since: hasMore ? since : container.position,
    scope: scope.digest,
    access: accessDigest(rights),
  };
  const itemsJson = content.itemsJson ?? (shape && [renderRecords(records, shape)]);
  const isEmpty = evicted.length === 0 && (itemsJson === undefined ? records.length === 0 : lengthOf(itemsJson) === 2);
  const cursor = encodeCursor(next);
  return { container, rights, records: shape ? [] : records, itemsJson, evicted, isEmpty, hasMore, next, cursor };
}
