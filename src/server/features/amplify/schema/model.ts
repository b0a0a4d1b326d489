// What a checked @model schema means, apart from how it was spelled.
import type { RowRule } from "../../../store/container.ts";
import { type Field, lowerFirst, upperFirst } from "../../models/description.ts";

export { type Field, lowerFirst, upperFirst };

/** A relation: the rows of `target` whose `other` fields equal this row's `own` fields. */
export interface Link {
  name: string;
  kind: "hasOne" | "hasMany" | "belongsTo";
  target: string;
  own: string[];
  other: string[];
  /** The rest of the index that `other` begins: it orders a hasMany. */
  sortKey: string[];
  limit?: number;
}

export interface Index {
  name: string;
  fields: string[];
  queryField: string | null;
}

export type EventKind = "onCreate" | "onUpdate" | "onDelete";
export type OperationKind = "get" | "list" | "sync" | "create" | "update" | "delete" | EventKind;

export interface Model {
  /** Also the collection's name. */
  name: string;
  line: number;
  fields: Map<string, Field>;
  key: string[];
  links: Link[];
  indexes: Index[];
  /** The root fields that serve each operation; none if it is turned off. */
  operations: Record<OperationKind, string[]>;
  createdAt: string | null;
  updatedAt: string | null;
  /** Null without @auth. */
  rules: RowRule[] | null;
}

export interface ModelSchema {
  models: Map<string, Model>;
  embedded: Map<string, Map<string, Field>>;
  enums: Map<string, Set<string>>;
  /** The schema's global rule opens models without @auth to the API key. */
  open: boolean;
}

/** Amplify's default owner, stored as `SUB::USERNAME`. */
export const PAIRED_CLAIM = "sub::username";

export const camelCase = (words: readonly string[]): string => lowerFirst(words.map(upperFirst).join(""));

export function plainField(name: string, type: string, required = false): Field {
  return { name, type, list: false, required, itemsRequired: false };
}

/** For names that the schema's check has already found. */
export function fieldOf(model: Model, name: string): Field {
  const field = model.fields.get(name);
  if (!field) throw new Error(`${model.name} has no field ${name}`);
  return field;
}

export function targetOf(schema: ModelSchema, link: Link): Model {
  const target = schema.models.get(link.target);
  if (!target) throw new Error(`There is no model ${link.target}`);
  return target;
}

export function ownerFields(model: Model): string[] {
  return [
    ...new Set((model.rules ?? []).flatMap((rule) => (rule.allow === "OWNER" && rule.field ? [rule.field] : []))),
  ];
}

/** True if the field stores `SUB::USERNAME` and shows the username. */
export function holdsPairedOwner(model: Model, name: string): boolean {
  return (
    !model.key.includes(name) && !!model.rules?.some(({ field, claim }) => field === name && claim === PAIRED_CLAIM)
  );
}
