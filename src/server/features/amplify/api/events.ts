// Turns the pages of the one change feed into onCreate, onUpdate and onDelete events.

import type { Work } from "../../../access/budgets/work.ts";
import type { Caller } from "../../../access/caller.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import type { Page } from "../../../engine/pull/pages.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { cursorAtHead } from "../../models/head-cursor.ts";
import type { RowFilter } from "../filters.ts";
import type { ModelRow } from "../rows.ts";
import type { EventKind } from "../schema/model.ts";
import type { ModelBackend, ModelContext } from "./context.ts";
import type { Table } from "./table.ts";

export interface RowEvent {
  table: Table;
  row: ModelRow;
  /** Undefined for an eviction. */
  record: StoredRecord | undefined;
  /** Subscribers that get the same object share one serialised result. */
  shareKey: object;
}

export interface EventBatch {
  events: readonly RowEvent[];
  /** A record made after this time is new to the subscriber, even if it has changed again since. */
  knownThrough: number;
  position: number;
}

export type Tables = ReadonlyMap<string, Table>;

const PAGE_SIZE = 1000;
const EVENTS = new WeakMap<Tables, WeakMap<object, RowEvent[]>>();

/** Every change to a model's rows after `opened`, in commit order. */
export async function* followRows(
  backend: ModelBackend,
  caller: Caller,
  opened: Opened,
  tables: Tables,
  work: Work,
): AsyncGenerator<EventBatch> {
  const { id, lastChangedAt } = opened.container;
  const cursor = cursorAtHead(opened);
  const limit = Math.min(PAGE_SIZE, backend.settings.maxPageSize);
  let knownThrough = lastChangedAt;
  const pages = backend.pages.follow(caller, id, { cursor, limit }, work);
  async function nextBatch(): Promise<EventBatch | undefined> {
    const { value: page } = await pages.next();
    if (!page) return undefined;
    const batch = { events: eventsOf(page, tables), knownThrough, position: page.next.position };
    if (!page.hasMore) knownThrough = page.container.lastChangedAt;
    return batch;
  }
  try {
    for (let batch = await nextBatch(); batch; batch = await nextBatch()) {
      yield batch;
      // A sleeping loop keeps its variables, which would be a page for each idle subscriber.
      batch.events = [];
    }
  } finally {
    await pages.return();
  }
}

function eventsOf(page: Page, tables: Tables): RowEvent[] {
  const byPage = EVENTS.get(tables) ?? new WeakMap<object, RowEvent[]>();
  EVENTS.set(tables, byPage);
  const known = byPage.get(page.shareKey);
  if (known) return known;
  const events: RowEvent[] = [];
  const add = (collection: string, id: string, record?: StoredRecord) => {
    const table = tables.get(collection);
    const row = record ? table?.row(page.container.id, record) : table?.eviction(id);
    if (table && row) events.push({ table, row, record, shareKey: {} });
  };
  for (const record of page.records) add(record.collection, record.id, record);
  for (const { collection, id } of page.evicted) add(collection, id);
  byPage.set(page.shareKey, events);
  return events;
}

/** What a subscription field gives. A realtime socket reads what it wants; other transports iterate it. */
export class RowSubscription implements AsyncIterableIterator<RowEvent> {
  #events: AsyncGenerator<RowEvent> | undefined;

  constructor(
    private readonly context: ModelContext,
    readonly opened: Opened,
    private readonly tables: Tables,
    readonly table: Table,
    private readonly kind: EventKind,
    private readonly filter: RowFilter,
  ) {}

  wants({ table, row, record }: RowEvent, knownThrough: number): boolean {
    if (table !== this.table) return false;
    if (!record) return this.kind === "onDelete";
    if (record._deleted !== (this.kind === "onDelete")) return false;
    const isNew = record._version === 1 || record._createdAt > knownThrough;
    if (this.kind === "onCreate" && !isNew) return false;
    const onlyCreated = record._version === 1 || (isNew && record._createdAt === record._lastChangedAt);
    if (this.kind === "onUpdate" && onlyCreated) return false;
    return this.filter.matches(row);
  }

  next(): Promise<IteratorResult<RowEvent>> {
    this.#events ??= this.#follow();
    return this.#events.next();
  }

  async return(): Promise<IteratorResult<RowEvent>> {
    return this.#events?.return(undefined) ?? { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async *#follow(): AsyncGenerator<RowEvent> {
    const { backend, caller, operation } = this.context;
    for await (const batch of followRows(backend, caller, this.opened, this.tables, operation.work)) {
      for (let at = 0; at < batch.events.length; at++) {
        await operation.work.pace();
        if (this.wants(batch.events[at] as RowEvent, batch.knownThrough)) yield batch.events[at] as RowEvent;
      }
    }
  }
}
