import { TidemarkError } from "../errors.ts";
import type { Change, Conflict, Json, JsonObject, MergeRule } from "../model.ts";
import { getField, setField, valuesEqual } from "../values.ts";
import type { MergeContext, RecordState } from "./apply.ts";
import { Stamps } from "./provenance.ts";
import { fieldName, incremented } from "./replay.ts";
import { applyDifference, choose, usesBase } from "./rules.ts";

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
    const { set, unset, increment } = change;
    for (const [field, value] of Object.entries(set ?? {})) this.#assign(field, value);
    for (const field of new Set(unset)) this.#assign(field, undefined);
    for (const [field, amount] of Object.entries(increment ?? {})) {
      this.#write(field, incremented(change, field, getField(current.data, field), amount), true);
    }
  }

  #assign(field: string, client: Json | undefined): void {
    const { change, context, current } = this;
    const server = getField(current.data, field);
    const seen = change._version ?? 0;
    // A version from the future was seen before a restore. What its writer missed is unknown, so the writer wins,
    // and is told of whatever it overwrote without having seen.
    const ahead = seen > current._version;
    const contested =
      this.stale &&
      this.stamps.foreignVersion(field, context.deviceId) > (ahead ? 0 : seen) &&
      !(ahead && valuesEqual(server, getField(change.base ?? {}, field)));
    const declared = context.strategy === "AUTO_MERGE" ? (context.rules.get(field) ?? "SERVER") : "CLIENT";

    if (usesBase(declared) && client !== undefined && this.#blend(field, declared, client, contested && !ahead)) return;
    if (!contested || valuesEqual(server, client)) {
      this.#write(field, client, false);
      return;
    }
    const { rule, clientWins } = choose(ahead ? "CLIENT" : declared, server, client);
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
    if (_version === 0 ? op === "UPSERT" || base : base && this.stamps.get(field).added > (_version ?? 0)) return null;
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
