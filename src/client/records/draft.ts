import { checkChange, recordName } from "../../core/change.ts";
import { quote, TidemarkError } from "../../core/errors.ts";
import { compileFilter } from "../../core/filter.ts";
import { newId } from "../../core/ids.ts";
import { formatBytes, limitExceeded } from "../../core/limits.ts";
import { referencesTo } from "../../core/relations.ts";
import { utf8Length } from "../../core/values.ts";
import type { KeyedChange } from "../api/seam.ts";
import { badInput } from "../errors.ts";
import type { Catalog } from "../query/catalog.ts";
import { matching } from "../query/select.ts";
import type { Commit, StoredConflict } from "../replica/entries.ts";
import { keyOf, type Row } from "../replica/row.ts";
import { overlaid } from "../replica/table.ts";
import { writeRefusal } from "../sharing/abilities.ts";
import type { Host } from "./host.ts";

/** A commit in the making. Its changes are checked as the server would check them, and only it sees them. */
export interface Draft {
  /** For queries that see the draft's changes. */
  catalog(): Catalog;
  get(collection: string, id: string): Row | undefined;
  /** Reads this row in place of the replica's. */
  put(collection: string, id: string, row: Row | undefined): void;
  /** The record as the change would leave it. Throws what the server would. */
  preview(change: KeyedChange): Row | undefined;
  /** `conflicts` are reported when the server has accepted the commit. */
  stage(change: KeyedChange, conflicts?: readonly StoredConflict[]): Row | undefined;
  seal(): Commit;
}

/** The records that a mutator runs on. */
export interface Ground {
  readonly catalog: Catalog;
  get(collection: string, id: string): Row | undefined;
}

/** A draft with a `ground` is a mutator's, and reads that in place of the replica. */
export function createDraft(host: Host, at = host.session.now(), ground?: Ground): Draft {
  const { replica, session } = host;
  const { catalog } = ground ?? host;
  const { limits } = session;
  const conflicts: StoredConflict[] = [];
  const changes: KeyedChange[] = [];
  const effects: KeyedChange[] = [];
  const written = new Map<string, Map<string, Row | undefined>>();
  let sealed = false;

  const ownCatalog = (): Catalog => ({
    ...catalog,
    candidates: (collection, filter) => overlaid(catalog.candidates(collection, filter), written.get(collection)),
  });

  function get(collection: string, id: string): Row | undefined {
    const rows = written.get(collection);
    if (rows?.has(id)) return rows.get(id);
    return ground ? ground.get(collection, id) : replica.table(collection).get(id);
  }

  function put(collection: string, id: string, row: Row | undefined): void {
    written.set(collection, (written.get(collection) ?? new Map()).set(id, row));
  }

  function preview(change: KeyedChange): Row | undefined {
    checkChange(change, limits);
    const current = get(change.collection, change.id);
    if (change.condition) {
      const holds = current !== undefined && compileFilter(change.condition, limits)(current);
      if (!holds) throw conditionFailed(change);
    }
    const row = replica.table(change.collection).apply(current, change, at);
    const bytes = utf8Length(JSON.stringify(row?.data ?? {}));
    if (bytes <= limits.maxRecordBytes) return row;
    const sizes = `is ${formatBytes(bytes)}; the limit is ${formatBytes(limits.maxRecordBytes)}`;
    throw limitExceeded("maxRecordBytes", `${recordName(change)} ${sizes}. Store large values as files.`);
  }

  return {
    catalog: ownCatalog,
    get,
    put,
    preview,
    stage(change, foreseen = []) {
      const max = limits.maxCommitChanges;
      if (sealed) throw badInput("The transaction has ended. Await its writes inside it.");
      if (changes.length >= max) throw limitExceeded("maxCommitChanges", `A commit has at most ${max} changes.`);
      const refusal = session.checksRole && writeRefusal(replica.meta, change.collection);
      if (refusal) throw refusal;
      replica.app?.checkWrite(change.collection, ground !== undefined);
      const row = preview(change);
      for (const effect of change.op === "DELETE" ? effectsOf(ownCatalog(), change) : []) {
        effects.push(effect);
        put(effect.collection, effect.id, preview(effect));
      }
      changes.push(change);
      for (const conflict of foreseen) conflicts.push(conflict);
      put(change.collection, change.id, row);
      return row;
    },
    seal() {
      sealed = true;
      const commit: Commit = { nonce: newId(), at, changes };
      if (effects.length > 0) commit.effects = effects;
      if (conflicts.length > 0) commit.conflicts = conflicts;
      return commit;
    },
  };
}

export function conditionFailed(change: KeyedChange): TidemarkError {
  return new TidemarkError("CONDITION_FAILED", `${recordName(change)} does not meet the condition.`);
}

/** What the server will do to the records that hold a deleted record's id. */
function effectsOf(catalog: Catalog, deletion: KeyedChange): KeyedChange[] {
  const declarers = catalog.declarers();
  const deleted = new Map([[keyOf(deletion), deletion]]);
  const unset: KeyedChange[] = [];
  const blockers: { row: Row; relation: string }[] = [];
  for (const target of deleted.values()) {
    for (const { collection, field, onDelete, name } of referencesTo(target.collection, declarers)) {
      catalog.index(collection, field);
      for (const row of matching(catalog, collection, { field, eq: target.id })) {
        const { id } = row;
        if (onDelete === "RESTRICT") blockers.push({ row, relation: name });
        else if (onDelete === "UNSET") unset.push({ op: "UPDATE", collection, id, unset: [field] });
        else deleted.set(keyOf(row), { op: "DELETE", collection, id });
      }
    }
  }
  const blocker = blockers.find(({ row }) => !deleted.has(keyOf(row)));
  if (blocker) {
    const why = `relation ${quote(blocker.relation)} restricts it. ${recordName(blocker.row)} refers to it.`;
    throw new TidemarkError("CONFLICT", `${recordName(deletion)} cannot be deleted: ${why}`);
  }
  const cascaded = [...deleted.values()].slice(1);
  return [...unset.filter((change) => !deleted.has(keyOf(change))), ...cascaded];
}
