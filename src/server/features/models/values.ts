// Stored values as a typed endpoint shows them. A record may be older than its model, or come from another API, so no
// value is trusted: one that does not fit is shown as null, or as its type's empty value where the field is required.
import type { Json, JsonObject } from "../../../core/model.ts";
import { getField, isObject, tagOf } from "../../../core/values/kind.ts";
import { type Field, listLevels, type ValueTypes } from "./description.ts";

/** Undefined if the value does not fit. `onMisfit` is told when a part of it had to be replaced. */
export type Reader = (stored: Json, onMisfit?: () => void) => Json | undefined;

/** The field's value in an object, or what stands in for it. */
export type FieldReader = (stored: JsonObject, onMisfit?: () => void) => Json;

export class ValueReaders {
  readonly #embedded = new Map<string, Reader>();
  readonly #empties = new Map<string, Json>();

  constructor(private readonly types: ValueTypes) {}

  reader(field: Field): Reader {
    return listLevels(field).reduce(listReader, this.#single(field.type));
  }

  fieldReader(field: Field): FieldReader {
    const { stored = field.name, required } = field;
    const read = this.reader(field);
    return (object, onMisfit) => {
      const value = getField(object, stored) ?? null;
      const shown = value === null ? undefined : read(value, onMisfit);
      if (shown !== undefined) return shown;
      if (required || value !== null) onMisfit?.();
      return required ? this.empty(field) : null;
    };
  }

  empty(field: Field): Json {
    if (field.list) return [];
    const simple = field.default ?? this.types.leaves.get(field.type)?.empty;
    if (simple !== undefined) return simple;
    if (!this.#empties.has(field.type)) {
      const entries = this.#partsOf(field.type).map((part) => [part.name, part.required ? this.empty(part) : null]);
      this.#empties.set(field.type, Object.fromEntries(entries));
    }
    return this.#empties.get(field.type) as Json;
  }

  #partsOf(type: string): Field[] {
    return [...(this.types.embedded.get(type)?.values() ?? [])];
  }

  #single(type: string): Reader {
    // Looked up late, since an embedded type may contain itself.
    return this.types.leaves.get(type)?.read ?? ((stored, onMisfit) => this.#object(type)(stored, onMisfit));
  }

  #object(type: string): Reader {
    const known = this.#embedded.get(type);
    if (known) return known;
    const parts = this.#partsOf(type).map((field) => ({ name: field.name, read: this.fieldReader(field) }));
    const reader: Reader = (stored, onMisfit) => {
      if (!isObject(stored)) return undefined;
      if (tagOf(stored)) onMisfit?.();
      const shown: JsonObject = {};
      // A part that a newer schema added or changed must not hide the rest.
      for (const { name, read } of parts) shown[name] = read(stored, onMisfit);
      return shown;
    };
    this.#embedded.set(type, reader);
    return reader;
  }
}

function listReader(read: Reader, itemsRequired: boolean): Reader {
  return (stored, onMisfit) => {
    if (!Array.isArray(stored)) return undefined;
    const items: Json[] = [];
    for (const item of stored) {
      const shown = item === null ? (itemsRequired ? undefined : null) : read(item, onMisfit);
      if (shown === undefined) return undefined;
      items.push(shown);
    }
    return items;
  };
}
