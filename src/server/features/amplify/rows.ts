// Records as Amplify's endpoint shows them.
import { type Provenance, Stamps } from "../../../core/merge/provenance.ts";
import type { Json, JsonObject, SyncRecord } from "../../../core/model.ts";
import { getField, isObject, tagOf } from "../../../core/values/kind.ts";
import type { Leaf } from "../models/description.ts";
import { type Reader, ValueReaders } from "../models/values.ts";
import { keyParts, storedName } from "./keys.ts";
import { isJsonText, SCALARS } from "./scalars.ts";
import { type Field, holdsPairedOwner, type Model, type ModelSchema } from "./schema/model.ts";

/** Every field of the model, with `_version`, `_deleted` and `_lastChangedAt`. */
export type ModelRow = JsonObject;

/** What a row is read from. A tombstone has its last fields. */
export type RowSource = SyncRecord & { provenance: Provenance | null };

/** Told of each field whose stored value could not be shown. */
export type MisfitListener = (record: RowSource, field: string) => void;

interface Column {
  field: Field;
  stored: string;
  read: Reader;
}

export class RowReader {
  readonly #columns: Column[];
  readonly #values: ValueReaders;

  constructor(
    private readonly schema: ModelSchema,
    private readonly model: Model,
  ) {
    this.#values = new ValueReaders({ leaves: leavesOf(schema), embedded: schema.embedded });
    this.#columns = [...model.fields.values()]
      .filter(({ name }) => !model.key.includes(name))
      .map((field) => {
        const read = this.#values.reader(field);
        const stored = storedName(model, field.name) ?? field.name;
        return { field, stored, read: holdsPairedOwner(model, field.name) ? (value) => usernames(read(value)) : read };
      });
  }

  /** Undefined if the record's id is not a key of this model, so that no client could address it. */
  read(record: RowSource, onMisfit?: MisfitListener, data: JsonObject = record.data): ModelRow | undefined {
    const row = this.#keyed(record.id);
    if (!row) {
      onMisfit?.(record, this.model.key.join(", "));
      return undefined;
    }
    for (const { field, stored, read } of this.#columns) {
      const value = getField(data, stored);
      let shown = value === undefined || value === null ? undefined : read(value);
      if (field.name === this.model.createdAt) shown ??= new Date(record._createdAt).toISOString();
      else if (field.name === this.model.updatedAt && (shown === undefined || !wroteLast(record, stored))) {
        shown = new Date(record._lastChangedAt).toISOString();
      }
      if (shown === undefined) {
        const absent = value === undefined || value === null;
        if (!record._deleted && (!absent || (field.required && field.default === undefined)))
          onMisfit?.(record, field.name);
        shown = field.required ? this.#values.empty(field) : null;
      }
      row[field.name] = shown;
    }
    row._version = record._version;
    row._deleted = record._deleted ? true : null;
    row._lastChangedAt = record._lastChangedAt;
    return row;
  }

  /** A deletion that shows only the key, for a device that may no longer read the record. */
  eviction(id: string): ModelRow | undefined {
    const row = this.#keyed(id);
    if (!row) return undefined;
    for (const { field } of this.#columns) row[field.name] = field.required ? this.#values.empty(field) : null;
    return { ...row, _version: 0, _deleted: true, _lastChangedAt: 0 };
  }

  #keyed(id: string): ModelRow | undefined {
    const parts = keyParts(this.schema, this.model, id);
    if (!parts) return undefined;
    const row: ModelRow = {};
    for (const [at, name] of this.model.key.entries()) row[name] = parts[at] as Json;
    return row;
  }
}

/** Whether the field was written by the record's last change. A native write leaves `updatedAt` behind. */
function wroteLast(record: RowSource, field: string): boolean {
  return record._version === 1 || new Stamps(record.provenance, record.data).get(field).version === record._version;
}

export function usernames(owners: Json | undefined): Json | undefined {
  if (Array.isArray(owners)) return owners.map((owner) => usernames(owner) ?? null);
  return typeof owners === "string" && owners.includes("::") ? owners.slice(owners.lastIndexOf("::") + 2) : owners;
}

function leavesOf({ enums }: ModelSchema): Map<string, Leaf> {
  const leaves = new Map<string, Leaf>();
  for (const [type, { accepts, empty }] of SCALARS) {
    const read = (stored: Json) => (accepts(stored) ? stored : [untagged(type, stored)].find(accepts));
    leaves.set(type, { read: type === "AWSJSON" ? asJsonText : read, empty });
  }
  for (const [type, values] of enums) {
    const [empty = ""] = values;
    leaves.set(type, { read: (stored) => (values.has(stored as string) ? stored : undefined), empty });
  }
  return leaves;
}

function asJsonText(stored: Json): string {
  return typeof stored === "string" && isJsonText(stored) ? stored : JSON.stringify(stored);
}

/** What a native client's Date, bigint or Uint8Array means in a field of this type. */
function untagged(type: string, stored: Json): Json {
  const tag = isObject(stored) ? tagOf(stored) : undefined;
  if (!tag) return stored;
  const text = (stored as JsonObject)[tag] as string;
  if (tag === "$date" && type === "AWSDate") return text.slice(0, 10);
  return tag === "$int" && type !== "String" && type !== "ID" && Number.isSafeInteger(Number(text))
    ? Number(text)
    : text;
}
