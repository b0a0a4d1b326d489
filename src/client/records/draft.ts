import { checkChange, recordName } from "../../core/change.ts";
import { quote, TidemarkError } from "../../core/errors.ts";
import { compileFilter } from "../../core/filter.ts";
import { newId } from "../../core/ids.ts";
import { formatBytes, limitExceeded } from "../../core/limits.ts";
import type { Filter } from "../../core/model.ts";
import { referencesTo } from "../../core/relations.ts";
import { utf8Length } from "../../core/values.ts";
import type { KeyedChange } from "../api/seam.ts";
import { badInput } from "../errors.ts";
import type { Catalog } from "../query/catalog.ts";
import { matching, type Source } from "../query/source.ts";
import type { Commit } from "../replica/entries.ts";
import { keyOf, type Row } from "../replica/row.ts";
import { overlaid } from "../replica/table.ts";

/** A commit in the making. Its changes are checked as the server would check them, and only it sees them. */
export class Draft implements Source {
  readonly changes: KeyedChange[] = [];
  readonly #effects: KeyedChange[] = [];
  readonly #rows = new Map<string, Map<string, Row | undefined>>();
  #sealed = false;

  constructor(
    readonly catalog: Catalog,
    private readonly at: number,
  ) {}

  get(collection: string, id: string): Row | undefined {
    const rows = this.#rows.get(collection);
    return rows?.has(id) ? rows.get(id) : this.catalog.replica.table(collection).get(id);
  }

  candidates(collection: string, filter: Filter): Iterable<Row> {
    return overlaid(this.catalog.candidates(collection, filter), this.#rows.get(collection));
  }

  /** Reads this row in place of the replica's. */
  put(collection: string, id: string, row: Row | undefined): void {
    this.#rows.set(collection, (this.#rows.get(collection) ?? new Map()).set(id, row));
  }

  /** The record as the change would leave it. Throws what the server would. */
  preview(change: KeyedChange): Row | undefined {
    const { limits, replica } = this.catalog;
    checkChange(change, limits);
    const current = this.get(change.collection, change.id);
    if (change.condition && !(current && compileFilter(change.condition, limits)(current))) {
      throw new TidemarkError("CONDITION_FAILED", `${recordName(change)} does not meet the condition.`);
    }
    const row = replica.table(change.collection).apply(current, change, this.at);
    const text = JSON.stringify(row?.data ?? {});
    const max = limits.maxRecordBytes;
    if (text.length * 3 > max && utf8Length(text) > max) {
      const sizes = `is ${formatBytes(utf8Length(text))}; the limit is ${formatBytes(max)}`;
      throw limitExceeded("maxRecordBytes", `${recordName(change)} ${sizes}. Store large values as files.`);
    }
    return row;
  }

  stage(change: KeyedChange): Row | undefined {
    if (this.#sealed) throw badInput("The transaction has ended. Await its writes inside it.");
    const max = this.catalog.limits.maxCommitChanges;
    if (this.changes.length >= max) throw limitExceeded("maxCommitChanges", `A commit has at most ${max} changes.`);
    const row = this.preview(change);
    const effects = row ? [] : this.#effectsOf(change);
    this.changes.push(change);
    this.put(change.collection, change.id, row);
    for (const effect of effects) {
      if (!this.get(effect.collection, effect.id)) continue;
      this.#effects.push(effect);
      this.put(effect.collection, effect.id, this.preview(effect));
    }
    return row;
  }

  seal(): Commit {
    this.#sealed = true;
    const commit: Commit = { nonce: newId(), at: this.at, changes: this.changes };
    if (this.#effects.length > 0) commit.effects = this.#effects;
    return commit;
  }

  /** What the server will do to the records that hold a deleted record's id. */
  #effectsOf(deletion: KeyedChange): KeyedChange[] {
    const declarers = this.catalog.declarers();
    const deleted = new Map([[keyOf(deletion), deletion]]);
    const unset: KeyedChange[] = [];
    const blockers: [Row, string][] = [];
    for (const target of deleted.values()) {
      for (const { collection, field, onDelete, name } of referencesTo(target.collection, declarers)) {
        this.catalog.index(collection, field);
        for (const row of matching(this, collection, { field, eq: target.id })) {
          const { id } = row;
          if (onDelete === "RESTRICT") blockers.push([row, name]);
          else if (onDelete === "UNSET") unset.push({ op: "UPDATE", collection, id, unset: [field] });
          else deleted.set(keyOf(row), { op: "DELETE", collection, id });
        }
      }
    }
    const blocker = blockers.find(([row]) => !deleted.has(keyOf(row)));
    if (!blocker) return [...[...deleted.values()].slice(1), ...unset];
    const why = `relation ${quote(blocker[1])} restricts it. ${recordName(blocker[0])} refers to it.`;
    throw new TidemarkError("CONFLICT", `${recordName(deletion)} cannot be deleted: ${why}`);
  }
}
