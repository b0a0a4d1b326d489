// Plays a commit's changes through the pure merge, to show the hooks what each would do and to take their edits.
import type { Limits } from "../../../../core/limits.ts";
import { type Applied, applyChange, isStale } from "../../../../core/merge/apply.ts";
import { conflict } from "../../../../core/merge/update.ts";
import type { Change, Conflict, ConflictStrategy, JsonObject } from "../../../../core/model.ts";
import { decodeFields, encodeValue, getField, valuesEqual } from "../../../../core/values.ts";
import { type CheckedChange, isRefusal, withDetails } from "../../../engine/commit/changes.ts";
import { CODES_WITH_RECORD, mergeSettings } from "../../../engine/commit/draft.ts";
import type { Draft, PreparedChange } from "../../../engine/extension.ts";
import { keyOf } from "../../../store/records.ts";
import { StoredRecord } from "../../../store/stored-record.ts";
import { contextOf, fieldsFrom, hookRecord, labelFor } from "./events.ts";
import { amended, editsBetween, exactly, withEdits } from "./rewriting.ts";
import type { Steps } from "./runner.ts";
import type { BeforeWriteEvent, ConflictEvent, Hooks } from "./types.ts";

/** All that is read of the draft, which is gone by the time that a slow hook answers. */
export type Stage = Pick<Draft, "container" | "caller" | "rights" | "deviceId" | "writes"> & { trusted: boolean };

const STRATEGIES = new Map<unknown, ConflictStrategy>([
  ["client", "CLIENT_WINS"],
  ["merge", "AUTO_MERGE"],
]);

export class Rehearsal {
  /** Each record that the changes so far have written, with the version that it had before the commit. */
  readonly #written = new Map<string, { record: StoredRecord; firstVersion: number }>();
  #changeIndex = 0;

  constructor(
    private readonly hooks: Hooks,
    private readonly stage: Stage,
    private readonly limits: Limits,
  ) {}

  /** `records` are those that the changes are for, one for one. */
  *play(changes: readonly CheckedChange[], records: readonly (StoredRecord | undefined)[]): Steps<PreparedChange[]> {
    const prepared: PreparedChange[] = [];
    for (const [changeIndex, change] of changes.entries()) {
      this.#changeIndex = changeIndex;
      const current = this.#written.get(keyOf(change))?.record ?? records[changeIndex];
      try {
        prepared.push(yield* this.#prepare(change, current));
      } catch (error) {
        const shown =
          current && isRefusal(error) && CODES_WITH_RECORD.has(error.code) && this.stage.rights.canRead(current);
        throw withDetails(error, shown ? { changeIndex, record: current.toJSON() } : { changeIndex });
      }
    }
    return prepared;
  }

  *#prepare(asked: CheckedChange, current: StoredRecord | undefined): Steps<PreparedChange> {
    const { container, rights, deviceId, trusted, writes } = this.stage;
    const key = keyOf(asked);
    const earlier = writes.get(key);
    const firstVersion = this.#written.get(key)?.firstVersion ?? (earlier ? earlier.before : current)?._version ?? 0;
    let change: PreparedChange = trusted ? asked : rights.admit(asked, current);
    // As in the pipeline, a commit does not conflict with its own earlier changes.
    if (current && change._version === firstVersion) change = { ...change, _version: current._version };

    const isCustom = mergeSettings(container.config, asked.collection).strategy === "CUSTOM";
    if (current && isCustom && isStale(current, change, deviceId)) change = yield* this.#resolve(change, current);
    let merged = this.#merge(current, change);
    if (!merged.changed) return change;

    const edits = editsBetween(...(yield* this.#beforeWrite(asked, current, merged)));
    if (edits.unset.length > 0 || Object.keys(edits.set).length > 0) {
      const target = { data: withEdits(merged.data, edits), _deleted: false };
      const settled = [...(change.settled ?? []), ...merged.conflicts];
      // The hook saw the merged record, so its edits must not go through the merge again.
      const wasMerged = current && isStale(current, change, deviceId);
      change = wasMerged ? exactly(change, current, target, settled) : amended(change, edits);
      merged = this.#merge(current, change);
    }
    this.#written.set(key, { record: rehearsed(asked, current, merged), firstVersion });
    return change;
  }

  #merge(current: StoredRecord | undefined, change: Change, override?: ConflictStrategy): Applied {
    const { container, deviceId } = this.stage;
    const { strategy, rules } = mergeSettings(container.config, change.collection);
    const position = container.position + 1;
    return applyChange(current, change, { strategy: override ?? strategy, rules, deviceId, position });
  }

  /** Gives the fields that the hook was shown, and those that it wants. */
  *#beforeWrite(
    key: CheckedChange,
    current: StoredRecord | undefined,
    merged: Applied,
  ): Steps<[JsonObject, JsonObject]> {
    const { hooks, stage } = this;
    if (!hooks.beforeWrite) return [{}, {}];
    const before = current && !current._deleted ? decodeFields(current.data) : undefined;
    const event: BeforeWriteEvent = {
      ...contextOf(stage.container, stage.caller, stage.deviceId),
      action: merged._deleted ? "delete" : before ? "update" : "create",
      collection: key.collection,
      id: key.id,
      before,
      data: decodeFields(merged.data),
    };
    // Compared in the same form, so that a date's spelling is not taken for an edit.
    const shown = encodeValue(event.data, this.limits.maxRecordDepth) as JsonObject;
    const label = labelFor("beforeWrite", key);
    const answer = yield {
      label,
      details: { changeIndex: this.#changeIndex },
      invoke: () => hooks.beforeWrite?.(event),
    };
    const wanted = fieldsFrom(answer === undefined ? event.data : answer, label, this.limits);
    return merged._deleted ? [{}, {}] : [shown, wanted];
  }

  /** A change that comes back as it was is refused by the merge, with CONFLICT. */
  *#resolve(change: Change, current: StoredRecord): Steps<PreparedChange> {
    const { hooks, stage } = this;
    if (!hooks.resolveConflict) return change;
    const event: ConflictEvent = {
      ...contextOf(stage.container, stage.caller, stage.deviceId),
      collection: current.collection,
      id: current.id,
      server: hookRecord(current),
      change: {
        op: change.op,
        _version: change._version ?? 0,
        set: decodeFields(change.set ?? {}),
        unset: [...(change.unset ?? [])],
        increment: decodeFields(change.increment ?? {}),
        base: decodeFields(change.base ?? {}),
      },
    };
    const label = labelFor("resolveConflict", current);
    const answer = yield {
      label,
      details: { changeIndex: this.#changeIndex },
      invoke: () => hooks.resolveConflict?.(event),
    };
    if (answer == null || answer === "reject") return change;

    const strategy = STRATEGIES.get(answer);
    if (strategy) {
      const merged = this.#merge(current, change, strategy);
      return exactly(change, current, merged, merged.conflicts);
    }
    const target = answer === "server" ? current : { data: fieldsFrom(answer, label, this.limits), _deleted: false };
    const overwritten = this.#merge(current, change, "CLIENT_WINS");
    return exactly(change, current, target, losses(change, target._deleted ? {} : target.data, overwritten));
  }
}

/** The writer's values that were not kept, and the server's that the writer's replaced. */
function losses(change: Change, kept: JsonObject, overwritten: Applied): Conflict[] {
  const written = [...Object.keys({ ...change.set, ...change.increment }), ...(change.unset ?? [])];
  const lost = written.filter((field) => !valuesEqual(getField(overwritten.data, field), getField(kept, field)));
  const replaced = overwritten.conflicts.filter((each) => valuesEqual(each.kept, getField(kept, each.field)));
  const own = lost.map((field) => conflict(field, "SERVER", getField(kept, field), getField(overwritten.data, field)));
  return [...own, ...replaced];
}

function rehearsed(
  { collection, id }: CheckedChange,
  current: StoredRecord | undefined,
  merged: Applied,
): StoredRecord {
  const { data, _version, _deleted, provenance } = merged;
  const times = { _createdAt: current?._createdAt ?? Date.now(), _lastChangedAt: Date.now() };
  const { row } = StoredRecord.showing({ collection, id, data, _version, _deleted, ...times });
  return new StoredRecord({ ...row, provenance: provenance && JSON.stringify(provenance) }, data);
}
