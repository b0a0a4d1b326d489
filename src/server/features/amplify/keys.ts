// A row's primary key is its record's id. The parts of a composite key are joined by "#", with "#" and "\" escaped.
import { TidemarkError } from "../../../core/errors.ts";
import type { Json } from "../../../core/model.ts";
import { SCALARS } from "./scalars.ts";
import { fieldOf, type Model, type ModelSchema } from "./schema/model.ts";

export type Values = Readonly<Record<string, unknown>>;

export function joinKey(parts: readonly unknown[]): string {
  return parts.length === 1 ? String(parts[0]) : parts.map((part) => String(part).replace(/[#\\]/g, "\\$&")).join("#");
}

export function recordId(model: Model, values: Values): string {
  const parts = model.key.map((name) => {
    const part = ownValue(values, name);
    if (part !== undefined && part !== null && part !== "" && typeof part !== "object") return part;
    throw new TidemarkError("BAD_INPUT", `${model.name} needs a value for its key field "${name}".`);
  });
  return joinKey(parts);
}

/** The key's values, or undefined if the id is not one that `recordId` could make. */
export function keyParts(schema: ModelSchema, model: Model, id: string): Json[] | undefined {
  const texts = model.key.length === 1 ? [id] : splitKey(id);
  if (texts.length !== model.key.length) return undefined;
  const parts: Json[] = [];
  for (const [at, name] of model.key.entries()) {
    const { type } = fieldOf(model, name);
    const text = texts[at] as string;
    const scalar = SCALARS.get(type);
    const kind = typeof (scalar?.empty ?? "");
    const part = kind === "number" ? Number(text) : kind === "boolean" ? text === "true" : text;
    if (text === "" || !(scalar ? scalar.accepts(part) : schema.enums.get(type)?.has(text))) return undefined;
    parts.push(part);
  }
  return joinKey(parts) === id ? parts : undefined;
}

function splitKey(id: string): string[] {
  const parts = [""];
  for (let at = 0; at < id.length; at++) {
    if (id[at] === "#") parts.push("");
    else parts[parts.length - 1] += id.charAt(id[at] === "\\" ? ++at : at);
  }
  return parts;
}

/** Where a field lives in a record's data, which may not have a field called `id`. Null if only the key holds it. */
export function storedName(model: Model, name: string): string | null {
  if (name !== "id") return name;
  return model.key.length === 1 && model.key[0] === "id" ? null : "_id";
}

/** True if the key is one field that takes any string, so that the record's id is the key as it is. */
export function hasPlainKey(model: Model): boolean {
  return model.key.length === 1 && ["ID", "String"].includes(fieldOf(model, model.key[0] as string).type);
}

/** The native fields that order records as these fields of the model do. */
export function queryFields(model: Model, names: readonly string[]): string[] {
  return names.flatMap((name) => {
    if (hasPlainKey(model) && name === model.key[0]) return "id";
    // Records that a native client made have only their own time.
    return name === model.createdAt ? [name, "_createdAt"] : (storedName(model, name) ?? "id");
  });
}

export function ownValue<Value>(values: Readonly<Record<string, Value>>, name: string): Value | undefined {
  return Object.hasOwn(values, name) ? values[name] : undefined;
}
