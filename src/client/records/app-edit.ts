// Works out what the app changed, from the fields that it passes and the state that it read them in.
import { META_FIELDS } from "../../core/field.ts";
import { usesBase } from "../../core/merge/rules.ts";
import type { Change, Json, JsonObject, RecordKey } from "../../core/model.ts";
import { encodeValue, getField, isObject, setField, valuesEqual } from "../../core/values.ts";
import type { Side } from "../api/container.ts";
import { badInput } from "../errors.ts";
import type { Catalog } from "../query/catalog.ts";
import { conflictKey } from "../replica/conflicts.ts";
import type { StoredConflict } from "../replica/entries.ts";
import type { Reading } from "../replica/read-history.ts";
import type { Row } from "../replica/row.ts";
import { isIncludedValue, isItem } from "./included.ts";

export interface Edit extends Pick<Change, "op" | "set" | "unset" | "increment" | "_version"> {
  /** The values that the app started from, where they are not the record's present ones. Null for an absent field. */
  startedFrom?: JsonObject;
  /** Values that this edit displaces or gives way to, and that the server may not notice. */
  conflicts?: StoredConflict[];
  /** The state that the edit was made on, if the app passed a whole item. */
  reading?: Reading;
}

/** The record that an edit is for. */
export interface EditTarget extends RecordKey {
  current: Row | undefined;
  /** The server's version under `current`; 0 for none. */
  confirmedVersion: number;
}

/** What a field held when the app began to change it. */
type Start = { value: Json | undefined } | "unknown";

/** How to find each field's start, and the server's version that those rest on. */
interface Origin {
  startOf(field: string): Start;
  version?: number;
  reading?: Reading;
}

/**
 * A plain patch is written as it is. A whole item, or a patch with a `base`, writes only the fields that differ from
 * what the app read.
 */
export function editOf(catalog: Catalog, op: Edit["op"], target: EditTarget, fields: unknown, base?: unknown): Edit {
  if (!isObject(fields)) throw badInput("A record's fields must be a plain object.");
  if (base !== undefined && !isObject(base))
    throw badInput('"base" must be the item, or the fields, as they were read.');
  const values = storableValues(catalog, target, fields);
  const { current } = target;
  if (!current || op === "CREATE") {
    return { op, set: Object.fromEntries([...values].filter(([, value]) => value !== undefined)) as JsonObject };
  }
  if (base) return changesSince(catalog, op, target, values, givenOrigin(catalog, target, base));
  if (isItem(fields)) return changesSince(catalog, op, target, values, rememberedOrigin(catalog, target, fields));
  return withValues({ op }, values);
}

/** In wire form, without what belongs to the item and not to its data. Undefined removes a field. */
function storableValues(catalog: Catalog, target: EditTarget, fields: JsonObject): Map<string, Json | undefined> {
  const isWhole = isItem(fields);
  const values = new Map<string, Json | undefined>();
  for (const [field, value] of Object.entries(fields)) {
    const isMeta = (isWhole && META_FIELDS.includes(field)) || (field === "id" && value === target.id);
    if (!isMeta && !isIncludedValue(catalog, target, fields, field)) values.set(field, encodeValue(value));
  }
  return values;
}

function withValues(edit: Edit, values: Map<string, Json | undefined>): Edit {
  const set: JsonObject = {};
  const unset: string[] = [];
  for (const [field, value] of values) {
    if (value === undefined) unset.push(field);
    else setField(set, field, value);
  }
  return unset.length > 0 ? { ...edit, set, unset } : { ...edit, set };
}

function readingsOf({ replica }: Catalog, target: EditTarget, item: JsonObject): Reading[] {
  const { collection, id, current, confirmedVersion } = target;
  const stamp = { collection, id, _version: item._version as number, _lastChangedAt: item._lastChangedAt as number };
  for (const row of [current, replica.table(collection).confirmed.get(id)]) {
    const isShown = row?._version === stamp._version && row._lastChangedAt === stamp._lastChangedAt;
    if (isShown) replica.history.remember(row, Math.min(row._version, confirmedVersion));
  }
  return replica.history.find(stamp);
}

function rememberedOrigin(catalog: Catalog, target: EditTarget, item: JsonObject): Origin {
  const readings = readingsOf(catalog, target, item);
  const [reading] = readings;
  return {
    reading,
    version: reading?.confirmedVersion ?? (item._version as number),
    startOf(field) {
      if (!reading) return "unknown";
      const value = getField(reading.data, field);
      return readings.every(({ data }) => valuesEqual(getField(data, field), value)) ? { value } : "unknown";
    },
  };
}

/** A field that an item lacks was absent. One that a part of a record lacks is written like any patch's. */
function givenOrigin(catalog: Catalog, target: EditTarget, base: JsonObject): Origin {
  const isWhole = isItem(base);
  const reading = isWhole ? readingsOf(catalog, target, base)[0] : undefined;
  return {
    reading,
    version: reading?.confirmedVersion ?? (typeof base._version === "number" ? base._version : undefined),
    startOf(field) {
      const isGiven = isWhole || Object.hasOwn(base, field);
      return { value: isGiven ? encodeValue(getField(base, field)) : getField(target.current?.data ?? {}, field) };
    },
  };
}

function changesSince(
  { replica }: Catalog,
  op: Edit["op"],
  target: EditTarget,
  values: Map<string, Json | undefined>,
  { startOf, version, reading }: Origin,
): Edit {
  const { collection, id, current, confirmedVersion } = target;
  const { rules } = replica.table(collection);
  const saved = reading ? replica.history.savedFrom(reading) : {};
  const written = new Map<string, Json | undefined>();
  const startedFrom: JsonObject = {};
  const conflicts: StoredConflict[] = [];

  for (const [field, mine] of values) {
    const present = getField(current?.data ?? {}, field);
    const rule = rules.get(field) ?? "SERVER";
    const blends = usesBase(rule) && (rule === "SUM" ? mine != null : Array.isArray(mine));
    const report = (winner: Side) => {
      const outcome =
        winner === "mine"
          ? { rule: "CLIENT" as const, kept: mine, lost: present }
          : { rule, kept: present, lost: mine };
      conflicts.push({
        key: conflictKey(target, field),
        collection,
        id,
        field,
        version: confirmedVersion,
        winner,
        ...outcome,
      });
    };
    const start = startOf(field);
    if (start === "unknown") {
      if (valuesEqual(mine, present)) continue;
      // With no start there is no difference to blend. Other fields are left to the server, which knows who wrote them.
      if (!blends) written.set(field, mine);
      report(blends ? "theirs" : "mine");
      continue;
    }
    if (valuesEqual(mine, start.value)) continue;
    // A second save goes on from the first. A list needs no such care: merging one edit twice doubles nothing.
    const isResaved = Object.hasOwn(saved, field) && !valuesEqual(present, start.value) && !(blends && rule !== "SUM");
    const from = isResaved ? getField(saved, field) : start.value;
    written.set(field, mine);
    setField(startedFrom, field, from ?? null);
    if (!blends && !valuesEqual(present, from) && !valuesEqual(present, mine)) report("mine");
  }
  return withValues({ op, _version: version, startedFrom, conflicts, reading }, written);
}
