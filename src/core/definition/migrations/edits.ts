// A migration's steps as edits of one record's fields. Going down is going forward through the opposite edits.
import { quote, TidemarkError } from "../../errors.ts";
import type { Json, JsonObject } from "../../model.ts";
import { getField, isObject, setField } from "../../values/kind.ts";
import { decodeFields, encodeValue } from "../../values/native.ts";
import type { StepDeclaration } from "../declarations.ts";
import type { MigrationStep } from "../types/definition.ts";
import type { LooseFields } from "../types/logic.ts";

export type CollectionStep = Extract<MigrationStep | StepDeclaration, { collection: string }>;

export type FieldEdit =
  /** A rename. A stray field that already has the new name takes the old one, so that nothing is overwritten. */
  | { kind: "swap"; one: string; other: string }
  | { kind: "fill"; field: string; value: Json }
  /** The opposite of a fill. The field stays, so that a record that goes down and up again is whole. */
  | { kind: "keep"; field: string }
  | { kind: "drop"; field: string }
  | Conversion;

export interface Conversion {
  kind: "convert";
  inputs: readonly string[];
  outputs: readonly string[];
  /** Missing in declarations, and on the way down from a step with no `down`. */
  code: ((fields: LooseFields) => LooseFields) | undefined;
}

export function editsUp(step: CollectionStep): FieldEdit[] {
  if ("rename" in step) return [{ kind: "swap", one: step.rename, other: step.to }];
  if ("add" in step) return [{ kind: "fill", field: step.add, value: encodeValue(step.default) }];
  if ("remove" in step) return [{ kind: "drop", field: step.remove }];
  return [{ kind: "convert", inputs: step.convert, outputs: step.to, code: "up" in step ? step.up : undefined }];
}

export function editsDown(step: CollectionStep): FieldEdit[] {
  if ("rename" in step) return editsUp(step);
  if ("add" in step) return [{ kind: "keep", field: step.add }];
  if ("convert" in step) {
    return [{ kind: "convert", inputs: step.to, outputs: step.convert, code: "down" in step ? step.down : undefined }];
  }
  // A later step may have given the name to another field, which an older device must not take for this one.
  const drop: FieldEdit = { kind: "drop", field: step.remove };
  if (step.default === undefined) return [drop];
  return [drop, { kind: "fill", field: step.remove, value: encodeValue(step.default) }];
}

export function cannotMigrate(why: string, cause?: unknown): TidemarkError {
  return new TidemarkError("REFUSED", `Cannot migrate: ${why}.`, { reason: "CANNOT_MIGRATE" }, { cause });
}

/** Runs an app's own code, so that whatever it throws refuses only the thing being migrated. */
export function runStep<Result>(step: string, code: () => Result): Result {
  try {
    return code();
  } catch (error) {
    throw cannotMigrate(`${step} threw ${quote(error instanceof Error ? error.message : String(error))}`, error);
  }
}

export function editData(data: JsonObject, edit: FieldEdit): JsonObject {
  switch (edit.kind) {
    case "swap":
      return withFields(data, [
        [edit.one, getField(data, edit.other)],
        [edit.other, getField(data, edit.one)],
      ]);
    case "fill":
      return Object.hasOwn(data, edit.field) ? data : withFields(data, [[edit.field, edit.value]]);
    case "keep":
      return data;
    case "drop":
      return without(data, [edit.field]);
    case "convert":
      return { ...without(data, [...edit.inputs, ...edit.outputs]), ...convert(data, edit) };
  }
}

/** The conversion's outputs alone. A record with none of the inputs has none of the outputs. */
export function convert(data: JsonObject, { inputs, outputs, code }: Conversion): JsonObject {
  const given = only(data, inputs);
  if (Object.keys(given).length === 0) return {};
  const step = `the step from ${inputs.map(quote).join(", ")} to ${outputs.map(quote).join(", ")}`;
  if (!code) throw cannotMigrate(`${step} needs code that is not here`);
  const result = runStep(step, () => encodeValue(code(decodeFields(given))));
  if (!isObject(result)) throw cannotMigrate(`${step} must return an object of fields, and may not be async`);
  const stray = Object.keys(result).find((field) => !outputs.includes(field));
  if (stray !== undefined) throw cannotMigrate(`${step} also returned ${quote(stray)}`);
  return result;
}

/** Undefined if no one field holds the same values afterwards. */
export function editName(field: string, edit: FieldEdit): string | undefined {
  const isWithin = (name: string) => field === name || field.startsWith(`${name}.`);
  switch (edit.kind) {
    case "swap":
      if (isWithin(edit.one)) return edit.other + field.slice(edit.one.length);
      return isWithin(edit.other) ? edit.one + field.slice(edit.other.length) : field;
    case "fill":
      return field;
    case "keep":
    case "drop":
      return isWithin(edit.field) ? undefined : field;
    case "convert":
      return edit.inputs.some(isWithin) || edit.outputs.some(isWithin) ? undefined : field;
  }
}

/** A copy. `undefined` removes a field. */
export function withFields(data: JsonObject, fields: [string, Json | undefined][]): JsonObject {
  const copy = { ...data };
  for (const [field, value] of fields) setField(copy, field, value);
  return copy;
}

export function without(data: JsonObject, fields: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries(data).filter(([field]) => !fields.includes(field)));
}

export function only(data: JsonObject, fields: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries(data).filter(([field]) => fields.includes(field)));
}
