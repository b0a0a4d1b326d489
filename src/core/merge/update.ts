import { TidemarkError } from "../errors.ts";
import type { Change, Conflict, Json, JsonObject, ListDifference, MergeRule } from "../model.ts";
import { getField, setField, valuesEqual } from "../values.ts";
import { applyListDifference } from "./list-difference.ts";
import { Stamps } from "./provenance.ts";
import { editedList, fieldName, incremented } from "./replay.ts";
import { applyDifference, choose, usesBase } from "./rules.ts";
import type { MergeContext, RecordState } from "./state.ts";

/** Merges one change's fields into a copy of a record's data. */
export class FieldMerge {
  readonly data: JsonObject;
  readonly stamps: Stamps;
  readonly conflicts: Conflict[] = [];
  changed = false;

  constructor(
    private readonly current: RecordState,
    private readonly change: Change,
    private readonly context: MergeContext,
    private readonly stale: boolean,
  ) {
    this.data = { ...current.data };
    this.stamps = new Stamps(current.provenance, current.data);
    const { set, unset, increment, lists } = change;
    for (const [field, value] of Object.entries(set ?? {})) this.#assign(field, value);
    for (const field of new Set(unset)) this.#assign(field, undefined);
    for (const [field, amount] of Object.entries(increment ?? {})) {
      this.#write(field, incremented(change, field, getField(current.data, field), amount), true);
    }
    for (const [field, difference] of Object.entries(lists ?? {})) this.#editList(field, difference);
  }

  #assign(field: string, client: Json | undefined): void {
    const rule = this.#ruleOf(field);
    const contested = this.#isContested(field);
    const canBlend = usesBase(rule) && client !== undefined;
    if (canBlend && this.#blend(field, rule, client, contested && !this.#isAhead())) return;
    if (contested) this.#choose(field, client);
    else this.#write(field, client, false);
  }

  #editList(field: string, difference: ListDifference): void {
    const server = getField(this.current.data, field);
    const rule = this.#ruleOf(field);
    const contested = this.#isContested(field);
    if (contested && !Array.isArray(server ?? [])) {
      this.#choose(field, applyListDifference([], difference));
      return;
    }
    const edited = editedList(this.change, field, server, difference);
    // Under CLIENT the writer's edit wins, and it takes nothing from the other writer that it did not name.
    const merges = rule === "LIST" || rule === "SET" || rule === "CLIENT" || this.#isAhead();
    if (contested && !merges) this.#choose(field, edited);
    else this.#write(field, edited, true);
  }

  #ruleOf(field: string): MergeRule {
    const { strategy, rules } = this.context;
    return strategy === "AUTO_MERGE" ? (rules.get(field) ?? "SERVER") : "CLIENT";
  }

  /**
   * A version from the future was seen before a restore. What its writer missed is unknown, so the writer wins, and is
   * told of whatever it overwrote without having seen.
   */
  #isAhead(): boolean {
    return (this.change._version ?? 0) > this.current._version;
  }

  /** Whether another writer changed the field, unseen by this one. */
  #isContested(field: string): boolean {
    if (!this.stale) return false;
    const { change, current, context } = this;
    const foreignVersion = this.stamps.foreignVersion(field, context.deviceId);
    if (!this.#isAhead()) return foreignVersion > (change._version ?? 0);
    return foreignVersion > 0 && !valuesEqual(getField(current.data, field), getField(change.base ?? {}, field));
  }

  /** Keeps one side's value of a contested field, and reports the other. */
  #choose(field: string, client: Json | undefined): void {
    const server = getField(this.current.data, field);
    if (valuesEqual(server, client)) return;
    const { rule, clientWins } = choose(this.#isAhead() ? "CLIENT" : this.#ruleOf(field), server, client);
    this.conflicts.push(clientWins ? conflict(field, rule, client, server) : conflict(field, rule, server, client));
    if (clientWins) this.#write(field, client, rule !== "CLIENT");
  }

  /** Applies the writer's difference from its base, if there is call for it and the values fit the rule. */
  #blend(field: string, rule: MergeRule, client: Json, contested: boolean): boolean {
    const server = getField(this.current.data, field);
    const conflicts = contested && (rule === "SUM" || !valuesEqual(server, client));
    let base = getField(this.change.base ?? {}, field);
    if (base === undefined) {
      if (!conflicts) return false;
      base = this.#absentBase(field, rule);
    }
    if (!conflicts && valuesEqual(server ?? null, base)) return false;
    const merged = applyDifference(rule, base, server, client, fieldName(this.change, field));
    if (merged === undefined) return false;
    const { deviceId } = this.context;
    if (conflicts && (deviceId === null || this.stamps.get(field).writer !== deviceId)) {
      this.conflicts.push({ field, rule, kept: merged });
    }
    this.#write(field, merged, true);
    return true;
  }

  /** A base may be left out only where the writer cannot have seen the field. */
  #absentBase(field: string, rule: MergeRule): null {
    const { op, _version, base } = this.change;
    const sawNoRecord = _version === 0 && op === "UPSERT";
    // A writer that gives a base at all would have put the field in it, had the field been there.
    const isNewerThanSeen = _version === 0 || this.stamps.get(field).added > (_version ?? 0);
    if (sawNoRecord || (base && isNewerThanSeen)) return null;
    const why = `has changed, and its rule ${rule} needs "base": the value that the writer saw, or null for none`;
    throw new TidemarkError("BAD_INPUT", `${fieldName(this.change, field)} ${why}.`);
  }

  #write(field: string, value: Json | undefined, blends: boolean): void {
    if (valuesEqual(getField(this.data, field), value)) return;
    setField(this.data, field, value);
    this.stamps.stamp(field, this.current._version + 1, this.context.position, this.context.deviceId, blends);
    this.changed = true;
  }
}

/** A side that removed the field has no value to show. */
export function conflict(field: string, rule: MergeRule, kept: Json | undefined, lost: Json | undefined): Conflict {
  return { field, rule, ...(kept !== undefined && { kept }), ...(lost !== undefined && { lost }) };
}
