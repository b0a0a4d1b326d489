import type { RecordKey } from "../../core/model.ts";
import { isObject } from "../../core/values.ts";
import { otherAppVersion, outdated } from "../errors.ts";
import { Listeners, type Report } from "../listeners.ts";
import type { AppHooks, Rules } from "./app-hooks.ts";
import { latestConflicts } from "./conflicts.ts";
import {
  chunks,
  commitEntries,
  type DeletedRecord,
  type Entry,
  FORMAT,
  type Meta,
  type Page,
  resetEntry,
  type StoredConflict,
  type StoredRejection,
} from "./entries.ts";
import { Outbox } from "./outbox.ts";
import { ReadHistory } from "./read-history.ts";
import { keyOf, type PackedRow, pack, type Row, unpack } from "./row.ts";
import { type MergeSettings, Table } from "./table.ts";

/** A container's state in memory. It changes only by entries, and by commits that are about to become one. */
export class Replica {
  meta: Meta = resetEntry().meta;
  /** Set before the log is read, if the client has an app's definition. */
  app?: AppHooks;
  /** The description's, or the definition's where there is one. */
  rules: Rules | null = null;
  readonly tables = new Map<string, Table>();
  readonly outbox = new Outbox((name) => this.table(name));
  readonly rejections = new Map<string, StoredRejection>();
  readonly conflicts = new Map<string, StoredConflict>();
  /** By record key, for as long as a commit, a conflict or a rejection is about the record. */
  readonly deletedRecords = new Map<string, DeletedRecord>();
  readonly history = new ReadHistory();
  /** Pages that are shown only once the last of their sync has come. */
  staged: Page[] = [];

  /** Fires in a microtask after anything changed, once for all the changes of that tick. */
  readonly changed: Listeners;
  readonly tableAdded: Listeners<Table>;
  readonly answered: Listeners<Entry & { t: "answer" }>;

  readonly #unsettled = new Set<Table>();
  #announcing = false;
  #rejected: Set<string> | undefined;

  constructor(readonly report: Report) {
    this.changed = new Listeners(report);
    this.tableAdded = new Listeners(report);
    this.answered = new Listeners(report);
  }

  table(name: string): Table {
    let table = this.tables.get(name);
    if (!table) {
      table = new Table(name, mergeSettingsOf(this, name), this.history, (touched) => this.#unsettled.add(touched));
      this.tables.set(name, table);
      this.tableAdded.emit(table);
    }
    return table;
  }

  /** The keys of the records with a rejected edit, and those of their collections, which have an empty id. */
  rejected(): Set<string> {
    this.#rejected ??= new Set(
      [...this.rejections.values()]
        .flatMap(({ commit }) => commit.changes)
        .flatMap((change) => [keyOf(change), keyOf({ ...change, id: "" })]),
    );
    return this.#rejected;
  }

  /** Whether the rejected change was an edit of a record that is gone. */
  lostToDeletion({ code, record, commit, changeIndex }: StoredRejection): boolean {
    const op = commit.changes[changeIndex ?? 0]?.op;
    const isGone = code === "NOT_FOUND" || (code === "CONFLICT" && record?._deleted === true);
    return isGone && (op === "UPDATE" || op === "UPSERT");
  }

  /** The server's copy, of every collection. */
  confirmed(): Row[] {
    return [...this.tables.values()].flatMap((table) => [...table.confirmed.values()]);
  }

  /** Ends a batch of changes: until then, reads may be stale. */
  settle(): void {
    for (const table of this.#unsettled) table.settle();
    this.#unsettled.clear();
    if (this.#announcing) return;
    this.#announcing = true;
    const announce = (): void => {
      // Observers are not shown a mutator's old guess on top of new data.
      const replaying = this.app?.replay();
      if (replaying) {
        void replaying.then(announce);
        return;
      }
      this.#announcing = false;
      this.changed.emit();
    };
    queueMicrotask(announce);
  }

  /** Refuses a state whose rows have a shape that this code does not know. */
  checkAppVersion({ app }: Meta): void {
    if (app && app.version > (this.app?.version ?? 0)) throw otherAppVersion(app.version);
  }

  apply(entry: Entry): void {
    const { outbox, meta } = this;
    this.app?.beforeEntry(entry);
    if (entry.t === "reset" || entry.t === "answer" || entry.t === "forget") this.#rejected = undefined;
    switch (entry.t) {
      case "reset":
        if (entry.format > FORMAT) throw outdated();
        this.#reset(entry.meta);
        break;
      case "rows":
        this.#confirm(entry.rows, entry.evicted);
        break;
      case "meta":
        this.#update(entry.meta);
        break;
      case "commits":
        outbox.without(outbox.unsaved, () => {
          for (const commit of entry.commits) outbox.add(commit);
        });
        break;
      case "uses-list-differences":
      case "uses-sent":
        return;
      case "number":
        for (const nonce of entry.nonces) {
          const commit = outbox.commits.get(nonce);
          if (!commit) continue;
          commit.sequence = ++meta.numbered;
          outbox.numbered.add(commit);
        }
        return;
      case "rewind":
        this.#rewind(entry.next, entry.deviceId ?? meta.deviceId);
        break;
      case "answer":
        this.#answer(entry);
        break;
      case "forget":
        for (const key of entry.keys) {
          outbox.remove(outbox.commits.get(key));
          this.rejections.delete(key);
          this.conflicts.delete(key);
        }
        break;
      case "restart": {
        const isEmpty = [...this.tables.values()].every((table) => table.confirmed.size === 0);
        this.staged = [];
        this.#update({ cursor: null, phase: isEmpty && !meta.complete ? "fill" : "resync", ...entry.meta });
        break;
      }
      case "page":
        this.#receive(entry);
        break;
      default:
        throw outdated();
    }
    // Saving a commit must not cost a pass over those in flight.
    if (entry.t === "commits") return;
    outbox.cover(this.meta.lastSequence);
    if (this.deletedRecords.size > 0) this.#dropUnneededRecords();
  }

  /** The entries that give the saved state from nothing. */
  snapshot(): Entry[] {
    const evicted = [...this.tables.values()].flatMap(({ name, leaving }) =>
      [...leaving].map((id) => ({ collection: name, id })),
    );
    const entries: Entry[] = [
      ...chunks(this.confirmed().map(pack), 500).map((rows): Entry => ({ t: "rows", rows })),
      ...commitEntries(this.outbox.saved()),
      { t: "rows", rows: [], evicted },
      {
        t: "answer",
        old: true,
        rejections: [...this.rejections.values()],
        conflicts: [...this.conflicts.values()],
        deletedRecords: [...this.deletedRecords],
      },
      ...this.staged,
    ];
    return [resetEntry(this.meta, entries.length + 1), ...entries];
  }

  #reset(meta: Meta): void {
    const { outbox } = this;
    for (const { collection, id } of this.confirmed()) this.table(collection).confirm(id, undefined);
    for (const commit of outbox.saved()) outbox.remove(commit);
    this.rejections.clear();
    this.conflicts.clear();
    this.deletedRecords.clear();
    this.staged = [];
    this.#update({ ...meta, unverified: meta.unverified ?? null, app: meta.app });
  }

  #update(meta: Partial<Meta>): void {
    this.meta = { ...this.meta, ...meta };
    if (meta.description === undefined) return;
    this.rules = this.app?.rulesOf(this.meta) ?? meta.description;
    for (const table of this.tables.values()) table.configure(mergeSettingsOf(this, table.name));
  }

  #confirm(rows: PackedRow[], evicted: RecordKey[] = []): void {
    for (const packed of rows) {
      const table = this.table(packed[0]);
      const row = unpack(packed);
      if (!row) this.#keepDeleted({ collection: table.name, id: packed[1] });
      table.confirm(packed[1], row);
    }
    for (const { collection, id } of evicted) this.table(collection).evict(id);
  }

  /** The news of a deletion comes in a page or in an answer, in either order. Only the first finds the record. */
  #keepDeleted(record: RecordKey): void {
    const table = this.table(record.collection);
    if (!table.queued.has(record.id)) return;
    const lastLive = table.statesOf(record.id).findLast(({ before, after }) => before ?? after);
    const shown = lastLive?.after ?? lastLive?.before;
    if (!shown) return;
    const confirmed = table.confirmed.get(record.id);
    const isKept = !confirmed && this.deletedRecords.has(keyOf(record));
    if (isKept) return;
    this.deletedRecords.set(keyOf(record), {
      confirmed: confirmed?.data,
      shown: shown.data,
      createdAt: confirmed?._createdAt,
    });
  }

  #dropUnneededRecords(): void {
    const queued = [...this.outbox.commits.values()].flatMap(({ changes }) => changes);
    const needed = new Set([...queued, ...this.conflicts.values()].map(keyOf));
    for (const key of this.deletedRecords.keys()) {
      if (!needed.has(key) && !this.rejected().has(key)) this.deletedRecords.delete(key);
    }
  }

  // Invariant 4: a delta's pages are shown together, so that no commit is seen in half.
  #receive(page: Page): void {
    this.staged.push(page);
    this.meta.cursor = page.cursor;
    if (!page.end && this.meta.phase !== "fill") return;
    for (const { rows, evicted } of this.staged.splice(0)) this.#confirm(rows, evicted);
    if (page.end) this.#update({ ...page.end, phase: "delta", complete: true, restored: null });
  }

  #rewind(next: number, deviceId: string): void {
    const { outbox, meta } = this;
    const taken = [...outbox.numbered].filter((commit) => (commit.sequence as number) >= next);
    outbox.without(outbox.commits.values(), () => {
      this.#update({ deviceId, numbered: next - 1, lastSequence: Math.min(meta.lastSequence, next - 1) });
      if (meta.restored) meta.restored.accepted = Math.min(meta.restored.accepted, next - 1);
      for (const commit of taken) Object.assign(commit, { sequence: undefined, accepted: undefined });
    });
  }

  #answer(entry: Entry & { t: "answer" }): void {
    const { outbox } = this;
    const { rejections = [], deletedRecords = [] } = entry;
    const accepted = (entry.accepted ?? []).flatMap((nonce) => outbox.commits.get(nonce) ?? []);
    const foreseen = accepted.flatMap((commit) => commit.conflicts ?? []);
    const conflicts = latestConflicts([...foreseen, ...(entry.conflicts ?? [])], this.conflicts);

    for (const [key, record] of deletedRecords) this.deletedRecords.set(key, record);
    if (!entry.old) {
      const refused = rejections
        .filter((rejection) => this.lostToDeletion(rejection))
        .flatMap(({ commit, changeIndex }) => commit.changes[changeIndex ?? 0] ?? []);
      const gone = [...conflicts.filter(({ deleted }) => deleted), ...refused];
      for (const record of new Map(gone.map((each) => [keyOf(each), each])).values()) this.#keepDeleted(record);
    }

    for (const commit of accepted) outbox.accept(commit);
    for (const rejection of rejections) {
      outbox.remove(outbox.commits.get(rejection.key));
      this.rejections.set(rejection.key, rejection);
    }
    if (rejections.length > 0) this.history.forgetSaves();
    for (const conflict of conflicts) this.conflicts.set(conflict.key, conflict);
    if (!entry.old) this.answered.emit({ ...entry, conflicts });
  }
}

function mergeSettingsOf({ rules, meta }: Replica, name: string): MergeSettings {
  const collection = rules?.collections.find((each) => each.name === name);
  const strategy = collection?.conflictStrategy ?? rules?.syncSettings.conflictStrategy;
  const mergeRules = strategy === "AUTO_MERGE" ? (collection?.mergeRules ?? []) : [];
  return {
    strategy,
    rules: new Map(mergeRules.map(({ field, rule }) => [field, rule])),
    creator: meta.description?.creator,
    autoFilled: isObject(collection?.autoFilled) ? collection.autoFilled : {},
    withDefaults: collection?.withDefaults,
  };
}
