// Carries all that a device has stored to the version of the app that it runs.
import { Migrator, type Versions } from "../../core/definition/migrations/migrator.ts";
import type { AppDefinition } from "../../core/definition/types/definition.ts";
import type { JsonObject, Scope } from "../../core/model.ts";
import type { KeyedChange } from "../api/seam.ts";
import { hasCode } from "../errors.ts";
import type { Report } from "../listeners.ts";
import type { StoredState } from "../replica/app-hooks.ts";
import { conflictKey } from "../replica/conflicts.ts";
import {
  type Commit,
  commitEntries,
  type DeletedRecord,
  type Entry,
  type StoredConflict,
  type StoredRejection,
} from "../replica/entries.ts";
import { Replica } from "../replica/replica.ts";
import type { PackedRow, Row } from "../replica/row.ts";

/** What was stored before the app had a definition counts as this version. */
const FIRST_VERSION = 1;

/** The entries that replace the log. Undefined if the state is at the app's version. */
export function upgradeEntries(
  app: AppDefinition,
  template: string | undefined,
  state: StoredState,
  report: Report,
): Entry[] | undefined {
  const stored = state.meta.app;
  if (stored?.version === app.version) return undefined;
  const versions = { from: stored?.version ?? FIRST_VERSION, to: app.version };
  const entries = state.snapshot();
  const isAffected = template !== undefined && versions.from !== versions.to;
  const carried = isAffected ? new Upgrade(new Migrator(app, template), versions, entries, report).entries() : entries;
  const next = { version: app.version, template, viewer: stored?.viewer };
  // With no definition the device asked for no version, so its rows may have had any.
  const isDoubtful = isAffected && !stored;
  return [
    ...carried.map((entry) => (entry.t === "reset" ? { ...entry, meta: { ...entry.meta, app: next } } : entry)),
    ...(isDoubtful ? [{ t: "restart" } as const] : []),
  ];
}

/** Undefined for what the migrations cannot carry. */
function attempt<Value>(carry: () => Value): Value | undefined {
  try {
    return carry();
  } catch (error) {
    if (hasCode(error, "REFUSED")) return undefined;
    throw error;
  }
}

class Upgrade {
  /** The old state, in which to find the record that a change was made on. */
  private readonly old: Replica;
  private readonly recordBefore = new Map<KeyedChange, Row | undefined>();
  private hasDroppedRows = false;

  constructor(
    private readonly migrator: Migrator,
    private readonly versions: Versions,
    private readonly stored: Entry[],
    report: Report,
  ) {
    this.old = new Replica(report);
    for (const entry of stored) this.old.apply(entry);
    for (const table of this.old.tables.values()) {
      for (const id of table.queued.keys()) {
        for (const { change, before } of table.statesOf(id)) this.recordBefore.set(change, before);
      }
    }
  }

  entries(): Entry[] {
    const entries = this.stored.flatMap((entry) => this.entry(entry));
    // The server has the rows that were dropped.
    return this.hasDroppedRows ? [...entries, { t: "restart", meta: { complete: false } }] : entries;
  }

  private entry(entry: Entry): Entry | Entry[] {
    switch (entry.t) {
      case "reset":
        return { ...entry, meta: { ...entry.meta, scope: entry.meta.scope?.map((each) => this.scope(each)) ?? null } };
      case "rows":
      case "page":
        return { ...entry, rows: entry.rows.flatMap((row) => this.row(row)) };
      case "commits":
        return commitEntries(entry.commits.map((commit) => this.commit(commit)));
      case "answer":
        return {
          ...entry,
          rejections: entry.rejections?.map((rejection) => this.rejection(rejection)),
          conflicts: entry.conflicts?.map((conflict) => this.conflict(conflict)),
          deletedRecords: entry.deletedRecords?.map(([key, record]) => [key, this.deletedRecord(key, record)]),
        };
      default:
        return entry;
    }
  }

  private data(collection: string, data: JsonObject): JsonObject | undefined {
    return attempt(() => this.migrator.data(collection, data, this.versions));
  }

  private row(row: PackedRow): PackedRow[] {
    const [collection, id, version, createdAt, lastChangedAt, data] = row;
    const carried = data && this.data(collection, data);
    if (carried !== undefined) return [[collection, id, version, createdAt, lastChangedAt, carried]];
    this.hasDroppedRows = true;
    return [];
  }

  /** A filter on a field that is gone gives way to the whole collection. */
  private scope({ collection, filter }: Scope): Scope {
    return {
      collection,
      filter: (filter && attempt(() => this.migrator.filter(collection, filter, this.versions))) ?? null,
    };
  }

  /**
   * The server gets the commit as it was made, since it may have had it already, and knows the record that it meets.
   * One that cannot be carried here is not shown meanwhile.
   */
  private commit(commit: Commit): Commit {
    const carry = (changes: readonly KeyedChange[]) => attempt(() => changes.map((change) => this.change(change)));
    const changes = carry(commit.changes);
    return {
      ...commit,
      sent: commit.sent ?? { changes: commit.changes, appVersion: this.versions.from },
      changes: changes ?? [],
      effects: changes && commit.effects && carry(commit.effects),
      conflicts: commit.conflicts?.map((conflict) => this.conflict(conflict)),
    };
  }

  private change(change: KeyedChange): KeyedChange {
    const { collection, id } = change;
    const isQueued = this.recordBefore.has(change);
    const row = isQueued ? this.recordBefore.get(change) : this.old.table(collection).confirmed.get(id);
    const record = row ? { data: row.data, version: this.versions.from } : null;
    return { ...this.migrator.change(change, this.versions, record), id };
  }

  private rejection(rejection: StoredRejection): StoredRejection {
    const { record } = rejection;
    const data = record && this.data(record.collection, record.data);
    return { ...rejection, commit: this.commit(rejection.commit), record: record && data ? { ...record, data } : null };
  }

  /** A conflict on a field that is gone keeps the old name: it holds the only copy of what lost. */
  private conflict(conflict: StoredConflict): StoredConflict {
    const field = attempt(() => this.migrator.field(conflict.collection, conflict.field, this.versions));
    return field === undefined ? conflict : { ...conflict, field, key: conflictKey(conflict, field) };
  }

  private deletedRecord(key: string, record: DeletedRecord): DeletedRecord {
    const [collection = ""] = key.split("\0");
    const carry = (data: JsonObject) => this.data(collection, data) ?? data;
    return { ...record, shown: carry(record.shown), confirmed: record.confirmed && carry(record.confirmed) };
  }
}
