import { useMemo } from "react";
import type { Collection, Fields, Item, Patch } from "../../client/index.ts";
import { useCollection } from "./provider.ts";
import { createSource, type Source, useSource } from "./source.ts";
import { equal } from "./stable.ts";

export interface Draft<T = Fields> {
  /** The record with the draft on top. Undefined if there is no record and nothing is typed. */
  values: Item<T> | undefined;
  /** Whether anything is unsaved. */
  dirty: boolean;
  /** Changes the draft, and writes nothing. */
  set(fields: Patch<T>): void;
  /** Writes the touched fields against what they held when their editing began. A failure keeps the draft. */
  save(): Promise<void>;
  reset(): void;
}

interface Edits {
  fields: Fields;
  /** The record when editing began, with each touched field as it was when first touched. */
  base: Item;
}

/** A form's state for one record. It starts anew when the collection or the id changes. */
export function useDraft<T = Fields>(collection: string | Collection<T>, id: string | undefined): Draft<T> {
  const records = useCollection(collection) as Collection;
  return useSource(useMemo(() => draftSource(records, id), [records, id])) as Draft<T>;
}

function draftSource(records: Collection, id: string | undefined): Source<Draft> {
  let record: Item | undefined;
  let unsaved: Edits | undefined;
  /** Shown until their write has ended, so that an input never flickers back. */
  const saving = new Set<Edits>();
  let emit: (draft: Draft) => void = () => {};

  function read(): Draft {
    const layers = unsaved ? [...saving, unsaved] : [...saving];
    const under = record ?? layers[0]?.base;
    const values = layers.length > 0 ? Object.assign({}, under, ...layers.map(({ fields }) => fields)) : under;
    return { values, dirty: unsaved !== undefined, set, save, reset };
  }

  function set(fields: Fields): void {
    const { values } = read();
    if (!values) return;
    const earlier = unsaved;
    const touched = Object.keys(earlier?.fields ?? {});
    // While nobody has changed a touched field, the draft rests on the newest version, which the user has seen.
    const isOvertaken = touched.some((field) => !equal(earlier?.base[field], record?.[field]));
    const base = { ...(earlier && isOvertaken ? earlier.base : values) };
    for (const field of Object.keys(fields)) base[field] = values[field];
    for (const field of touched) base[field] = earlier?.base[field];
    unsaved = { fields: { ...unsaved?.fields, ...fields }, base };
    emit(read());
  }

  async function save(): Promise<void> {
    const edits = unsaved;
    if (!edits || id === undefined) return;
    unsaved = undefined;
    saving.add(edits);
    try {
      await records.update(id, edits.fields, { base: edits.base });
    } catch (error) {
      restore(edits);
      throw error;
    } finally {
      saving.delete(edits);
      emit(read());
    }
  }

  /** Puts edits that were not saved back under those typed since. */
  function restore(failed: Edits): void {
    const base = { ...failed.base };
    for (const field of Object.keys(unsaved?.fields ?? {})) {
      if (!Object.hasOwn(failed.fields, field)) base[field] = unsaved?.base[field];
    }
    unsaved = { fields: { ...failed.fields, ...unsaved?.fields }, base };
  }

  function reset(): void {
    unsaved = undefined;
    emit(read());
  }

  return createSource(read(), (listener) => {
    emit = listener;
    if (id === undefined) return () => {};
    return records.observeRecord(id, (item) => {
      record = item;
      emit(read());
    });
  });
}
