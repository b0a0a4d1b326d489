// Shows the hooks what each change would do, by a rehearsal of the commit, and turns their answers into changes.

import { writtenFields } from "../../../../core/change.ts";
import type { BeforeWriteEvent, ConflictEvent } from "../../../../core/definition/types/logic.ts";
import type { Limits } from "../../../../core/limits.ts";
import { type Applied, isStale } from "../../../../core/merge/apply.ts";
import { editedLists } from "../../../../core/merge/replay.ts";
import { conflict } from "../../../../core/merge/update.ts";
import type { Change, Conflict, ConflictStrategy, JsonObject } from "../../../../core/model.ts";
import { decodeFields, encodeValue, getField, valuesEqual } from "../../../../core/values.ts";
import type { CheckedChange } from "../../../engine/commit/changes.ts";
import { mergeSettings } from "../../../engine/commit/merger.ts";
import type { MergeSteps, MergeTarget, PreparedChange } from "../../../engine/model.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { amended, editsBetween, exactly, withEdits } from "./edits.ts";
import { eventFor, fieldsFrom, type HookSet, hookRecord, labelFor, type Occasion } from "./events.ts";
import type { Steps } from "./runner.ts";

const STRATEGIES = new Map<unknown, ConflictStrategy>([
  ["client", "CLIENT_WINS"],
  ["merge", "AUTO_MERGE"],
]);

export class Rewriter {
  #changeIndex = 0;

  constructor(
    private readonly sets: readonly HookSet[],
    private readonly occasion: Occasion,
    private readonly rehearsal: MergeSteps,
    private readonly limits: Limits,
  ) {}

  /** `records` are those that the changes are for, one for one. */
  *rewrite(
    changes: readonly CheckedChange[],
    records: readonly (StoredRecord | undefined)[],
    trusted: boolean,
  ): Steps<PreparedChange[]> {
    const rewritten: PreparedChange[] = [];
    for (const [changeIndex, change] of changes.entries()) {
      this.#changeIndex = changeIndex;
      const target = this.rehearsal.find(change, records[changeIndex]);
      try {
        rewritten.push(yield* this.#rewriteOne(change, target, trusted));
      } catch (error) {
        throw this.rehearsal.explain(error, changeIndex, target);
      }
    }
    return rewritten;
  }

  *#rewriteOne(asked: CheckedChange, target: MergeTarget, trusted: boolean): Steps<PreparedChange> {
    const { rehearsal } = this;
    const { container, deviceId } = this.occasion;
    const { current } = target;
    let change = rehearsal.admit(asked, target, trusted);
    const isCustom = mergeSettings(container.config, asked.collection).strategy === "CUSTOM";
    if (current && isCustom && isStale(current, change, deviceId))
      change = yield* this.#resolve(change, target, current);
    let merged = rehearsal.merge(change, target);
    if (!merged.changed) return change;

    const edits = editsBetween(...(yield* this.#beforeWrite(asked, current, merged)));
    if (edits.unset.length > 0 || Object.keys(edits.set).length > 0) {
      const wanted = { data: withEdits(merged.data, edits), _deleted: false };
      const settled = [...(change.settled ?? []), ...merged.conflicts];
      // The hook saw the merged record, so its edits must not go through the merge again.
      const wasMerged = current && isStale(current, change, deviceId);
      change = wasMerged ? exactly(change, current, wanted, settled) : amended(change, edits);
      merged = rehearsal.merge(change, target);
    }
    rehearsal.write(target, rehearsal.recordOf(asked, target, merged));
    return change;
  }

  /** Gives the fields that the hook was shown, and those that it wants. */
  *#beforeWrite(
    key: CheckedChange,
    current: StoredRecord | undefined,
    merged: Applied,
  ): Steps<[JsonObject, JsonObject]> {
    const label = labelFor("beforeWrite", key);
    const isUpdate = current !== undefined && !current._deleted;
    let shown: JsonObject | undefined;
    let wanted = merged.data;
    for (const set of this.sets) {
      if (!set.hooks.beforeWrite) continue;
      const event: BeforeWriteEvent = eventFor(set, this.occasion, {
        action: merged._deleted ? "delete" : isUpdate ? "update" : "create",
        collection: key.collection,
        id: key.id,
        before: isUpdate ? decodeFields(current.data) : undefined,
        data: decodeFields(merged._deleted ? merged.data : wanted),
      } as const);
      // Compared in the same form, so that a date's spelling is not taken for an edit.
      shown ??= encodeValue(event.data, this.limits.maxRecordDepth) as JsonObject;
      const answer = yield {
        label,
        details: { changeIndex: this.#changeIndex },
        invoke: () => set.hooks.beforeWrite?.(event),
      };
      wanted = fieldsFrom(answer === undefined ? event.data : answer, label, this.limits);
    }
    return merged._deleted || !shown ? [{}, {}] : [shown, wanted];
  }

  /** A change that comes back as it was is refused by the merge, with CONFLICT. */
  *#resolve(change: Change, target: MergeTarget, current: StoredRecord): Steps<PreparedChange> {
    const set = this.sets.find(({ hooks }) => hooks.resolveConflict);
    if (!set) return change;
    // A list's difference is shown as an edit of the list that the server has, which it would be applied to.
    const lists = editedLists(change, current.data);
    const listBases = Object.fromEntries(
      Object.keys(lists).map((field) => [field, getField(current.data, field) ?? null]),
    );
    const event: ConflictEvent = eventFor(set, this.occasion, {
      collection: current.collection,
      id: current.id,
      server: hookRecord(current),
      change: {
        op: change.op,
        _version: change._version ?? 0,
        set: decodeFields({ ...change.set, ...lists }),
        unset: [...(change.unset ?? [])],
        increment: decodeFields(change.increment ?? {}),
        base: decodeFields({ ...change.base, ...listBases }),
      },
    });
    const label = labelFor("resolveConflict", current);
    const answer = yield {
      label,
      details: { changeIndex: this.#changeIndex },
      invoke: () => set.hooks.resolveConflict?.(event),
    };
    if (answer == null || answer === "reject") return change;

    const strategy = STRATEGIES.get(answer);
    if (strategy) {
      const merged = this.rehearsal.merge(change, target, strategy);
      return exactly(change, current, merged, merged.conflicts);
    }
    const wanted = answer === "server" ? current : { data: fieldsFrom(answer, label, this.limits), _deleted: false };
    const overwritten = this.rehearsal.merge(change, target, "CLIENT_WINS");
    return exactly(change, current, wanted, losses(change, wanted._deleted ? {} : wanted.data, overwritten));
  }
}

/** The writer's values that were not kept, and the server's that the writer's replaced. */
function losses(change: Change, kept: JsonObject, overwritten: Applied): Conflict[] {
  const written = writtenFields(change);
  const lost = written.filter((field) => !valuesEqual(getField(overwritten.data, field), getField(kept, field)));
  const replaced = overwritten.conflicts.filter((each) => valuesEqual(each.kept, getField(kept, each.field)));
  const own = lost.map((field) => conflict(field, "SERVER", getField(kept, field), getField(overwritten.data, field)));
  return [...own, ...replaced];
}
