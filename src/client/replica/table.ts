import { replayChange } from "../../core/merge/replay.ts";
import type { ConflictStrategy, JsonObject, MergeRule } from "../../core/model.ts";
import { getField } from "../../core/values.ts";
import type { KeyedChange } from "../api/seam.ts";
import type { ReadHistory } from "./read-history.ts";
import { type Row, sameRow, unpack } from "./row.ts";

export type Origin = "local" | "remote";

export interface RowChange {
  before: Row | undefined;
  after: Row | undefined;
  origin: Origin;
}

/** How the server treats a collection's writes. */
export interface MergeSettings {
  /** Undefined until the server has been reached. */
  strategy: ConflictStrategy | undefined;
  /** Empty unless the strategy is AUTO_MERGE. */
  rules: ReadonlyMap<string, MergeRule>;
  /** The owner fields that a new record gets. */
  autoFilled: JsonObject;
  /** Fills in the defaults of the app's schema. */
  withDefaults?: (data: JsonObject) => JsonObject;
  /** The `_createdBy` that a new record gets. */
  creator?: string | null | undefined;
}

/** One queued change, with the record on either side of it. */
export interface QueuedState {
  change: KeyedChange;
  before: Row | undefined;
  after: Row | undefined;
}

/** One collection: the server's copy, with the outbox's changes replayed on top. */
export class Table {
  readonly confirmed = new Map<string, Row>();
  /** For each id, the queued changes in order, with the times at which they were made. */
  readonly queued = new Map<string, Map<KeyedChange, number>>();
  /** Evicted, but kept while they have queued changes. */
  readonly leaving = new Set<string>();
  /** Keep derived data in step. They run before any of the app's listeners, and call none. */
  readonly watchers = new Set<(changes: RowChange[]) => void>();

  readonly #overlay = new Map<string, Row | undefined>();
  readonly #outdated = new Set<string>();
  readonly #touched = new Map<string, RowChange>();

  #settings: MergeSettings;

  /** `onTouch` asks for a call of `settle`. */
  constructor(
    readonly name: string,
    settings: MergeSettings,
    private readonly history: ReadHistory,
    private readonly onTouch: (table: Table) => void,
  ) {
    this.#settings = settings;
  }

  get settings(): MergeSettings {
    return this.#settings;
  }

  get rules(): MergeSettings["rules"] {
    return this.#settings.rules;
  }

  configure(settings: MergeSettings): void {
    this.#settings = settings;
    for (const id of this.queued.keys()) this.#touch(id, "remote", true);
  }

  get(id: string): Row | undefined {
    return this.#overlay.has(id) ? this.#overlay.get(id) : this.confirmed.get(id);
  }

  rows(): Iterable<Row> {
    return overlaid(this.confirmed.values(), this.#overlay);
  }

  /** The record through each of its queued changes, in order. It is right before `settle` too. */
  statesOf(id: string): QueuedState[] {
    let after = this.confirmed.get(id);
    return [...(this.queued.get(id) ?? [])].map(([change, at]) => {
      const before = after;
      after = this.replay(before, change, at);
      return { change, before, after };
    });
  }

  confirm(id: string, row: Row | undefined): void {
    if (this.leaving.size > 0) this.leaving.delete(id);
    const { withDefaults } = this.#settings;
    if (row && withDefaults) row.data = withDefaults(row.data);
    const earlier = this.confirmed.get(id);
    // Observers hold the earlier object, and it knows whether it was read.
    if (earlier && sameRow(earlier, row)) return;
    // A first sync has nobody to tell and nothing to rebase.
    if (earlier || this.queued.size > 0 || this.watchers.size > 0) this.#touch(id, "remote", this.queued.has(id));
    if (row) this.confirmed.set(id, row);
    else this.confirmed.delete(id);
  }

  evict(id: string): void {
    if (this.queued.has(id)) this.leaving.add(id);
    else this.confirm(id, undefined);
  }

  enqueue(change: KeyedChange, at: number): void {
    const { id } = change;
    this.#touch(id, "local", false);
    this.queued.set(id, (this.queued.get(id) ?? new Map()).set(change, at));
    this.#overlay.set(id, this.replay(this.get(id), change, at));
  }

  /** `held` says that the server's copy has the change now; otherwise it is undone. */
  dequeue(change: KeyedChange, held: boolean): void {
    const { id } = change;
    const changes = this.queued.get(id);
    const at = changes?.get(change);
    if (at === undefined) return;
    this.#touch(id, held ? "remote" : "local", true);
    changes?.delete(change);
    if (changes?.size === 0) this.queued.delete(id);
    if (!held || !this.leaving.has(id)) return;
    // No page will bring this change of a record that is leaving, and its later changes rest on it.
    const row = this.replay(this.confirmed.get(id), change, at);
    if (row) this.confirmed.set(id, row);
  }

  /** Rebases what was touched, and tells the watchers what differs now. */
  settle(): void {
    for (const id of this.#outdated) {
      const changes = this.queued.get(id);
      if (changes) {
        let row = this.confirmed.get(id);
        for (const [change, at] of changes) row = this.replay(row, change, at);
        if (!sameRow(row, this.#overlay.get(id))) this.#overlay.set(id, row);
      } else {
        this.#overlay.delete(id);
        if (this.leaving.delete(id)) this.confirmed.delete(id);
      }
    }
    const changes: RowChange[] = [];
    for (const [id, change] of this.#touched) {
      change.after = this.get(id);
      if (!sameRow(change.before, change.after)) changes.push(change);
    }
    this.#outdated.clear();
    this.#touched.clear();
    if (changes.length > 0) for (const watcher of this.watchers) watcher(changes);
  }

  /** The row after a change, with no check for conflicts: those are the server's to find. Throws if it cannot apply. */
  apply(row: Row | undefined, change: KeyedChange, at: number): Row | undefined {
    if (change.op === "DELETE") return undefined;
    const replayed = replayChange(row?.data, change, this.rules);
    if (replayed === row?.data) return row;
    const owned = row ? replayed : this.#withOwners(replayed);
    const data = this.#settings.withDefaults?.(owned) ?? owned;
    const creator = row ? row._createdBy : this.#settings.creator;
    return unpack([this.name, change.id, (row?._version ?? 0) + 1, row?._createdAt ?? at, at, data, creator]);
  }

  #withOwners(data: JsonObject): JsonObject {
    const missing = Object.entries(this.#settings.autoFilled).filter(([field]) => getField(data, field) == null);
    return missing.length > 0 ? { ...data, ...Object.fromEntries(missing) } : data;
  }

  /** As `apply`, but a change that cannot apply leaves the row as it is. */
  replay(row: Row | undefined, change: KeyedChange, at: number): Row | undefined {
    try {
      return this.apply(row, change, at);
    } catch {
      // The server will refuse it too, and the app hears of it then.
      return row;
    }
  }

  #touch(id: string, origin: Origin, outdates: boolean): void {
    const shown = this.get(id);
    if (shown?.wasRead) this.history.remember(shown, this.confirmed.get(id)?._version ?? 0);
    if (outdates) this.#outdated.add(id);
    if (this.watchers.size > 0 && !this.#touched.has(id)) {
      this.#touched.set(id, { before: shown, after: undefined, origin });
    }
    this.onTouch(this);
  }
}

export function overlaid(
  rows: Iterable<Row>,
  overlay: ReadonlyMap<string, Row | undefined> | undefined,
): Iterable<Row> {
  if (!overlay?.size) return rows;
  const result: Row[] = [];
  for (const row of rows) if (!overlay.has(row.id)) result.push(row);
  for (const row of overlay.values()) if (row) result.push(row);
  return result;
}
