import { quote } from "../../core/errors.ts";
import { META_FIELDS } from "../../core/field.ts";
import type { Json, JsonObject } from "../../core/model.ts";
import { getField, valuesEqual } from "../../core/values.ts";
import { type Draft, draftOf, parseDraft, problemOf } from "./draft.ts";

export interface FieldDraft {
  key: number;
  name: string;
  draft: Draft;
  /** True if the record has it, even under an empty name. */
  stored?: boolean;
}

export interface Edit {
  set: JsonObject;
  unset: string[];
  /** What the writer saw in the fields that it sets. */
  base: JsonObject;
}

let nextKey = 0;

export function newField(name = "", value: Json = ""): FieldDraft {
  return { key: nextKey++, name, draft: draftOf(value) };
}

export function fieldsOf(data: JsonObject): FieldDraft[] {
  return Object.entries(data).map(([name, value]) => ({ ...newField(name, value), stored: true }));
}

function isBlank({ name, draft, stored }: FieldDraft): boolean {
  return !stored && name === "" && draft.text === "";
}

/** What is wrong with each field, by its key. A line left blank is no field. */
export function problemsOf(fields: readonly FieldDraft[]): Map<number, string> {
  const problems = new Map<number, string>();
  const names = new Set<string>();
  for (const field of fields.filter((field) => !isBlank(field))) {
    const { key, name, draft } = field;
    const problem = names.has(name)
      ? `There is already a field named ${quote(name)}.`
      : META_FIELDS.includes(name)
        ? `${quote(name)} belongs to the record itself, and cannot name a field.`
        : problemOf(draft);
    if (problem) problems.set(key, problem);
    names.add(name);
  }
  return problems;
}

export function dataOf(fields: readonly FieldDraft[]): JsonObject {
  const [problem] = problemsOf(fields).values();
  if (problem) throw new Error(problem);
  return Object.fromEntries(
    fields.filter((field) => !isBlank(field)).map(({ name, draft }) => [name, parseDraft(draft)]),
  );
}

export function sameValue(a: Json | undefined, b: Json | undefined): boolean {
  return a === undefined || b === undefined ? a === b : valuesEqual(a, b);
}

/** Only what changed is sent, so that the rest merges with other writers' edits. */
export function editBetween(before: JsonObject, after: JsonObject): Edit {
  const changed = Object.entries(after).filter(([name, value]) => !sameValue(getField(before, name), value));
  return {
    set: Object.fromEntries(changed),
    unset: Object.keys(before).filter((name) => !Object.hasOwn(after, name)),
    base: Object.fromEntries(changed.map(([name]) => [name, getField(before, name) ?? null])),
  };
}
