// Gives the fields of JSON Schemas their types, and collects the enums and embedded types that those need.
import type { Json, JsonObject } from "../../../core/model.ts";
import { isObject } from "../../../core/values/kind.ts";
import type { Field, ValueTypes } from "../models/description.ts";
import { type AppLeaf, enumLeaf, SCALAR_LEAVES } from "./leaves.ts";
import { ENUM_WORDS, Names, pascalCase } from "./names.ts";
import { propertiesOfAll, shapeOf } from "./shapes.ts";

/** The type of a field, of a call's arguments or of its result. */
export interface Value extends Omit<Field, "name" | "stored"> {
  /** A writer must give it. */
  needed: boolean;
  /** If false, null in an input stands for no value. */
  takesNull: boolean;
}

export interface AppField extends Value {
  name: string;
  stored: string;
  description?: string | undefined;
}

/** Where in a schema a value is. */
export interface Place {
  root: Json;
  /** For the type that it may need. */
  typeName: string;
  /** Arguments are never sent back, and a mutator's name records of its container. */
  use: "stored" | "functionArguments" | "mutatorArguments";
  depth: number;
}

/** Past these a value is JSON, so that no schema makes an API without end. */
const MOST_DEPTH = 16;
const MOST_TYPES = 5000;
const MOST_MEMBERS = 50_000;

export const FILTER_WORDS = ["and", "or", "not"];
/** Apollo and urql take any object with one of these for an entity, and would merge those of different records. */
export const CACHE_KEYS = ["id", "_id"];

export class AppValueTypes implements ValueTypes {
  readonly leaves = new Map<string, AppLeaf>(Object.entries(SCALAR_LEAVES));
  readonly embedded = new Map<string, Map<string, AppField>>();
  /** The embedded types of arguments, whose names are those of inputs. */
  readonly onlyInputs = new Set<string>();
  /** By the first of their schemas, so that a shared or recursive definition is one type. */
  readonly #known = new Map<JsonObject, { alternatives: JsonObject[]; name: string }[]>();
  readonly #unfinished = new Set<string>();
  /** Fields and enum values, in all. */
  #members = 0;

  constructor(private readonly typeNames: Names) {}

  typeOf(schemas: readonly Json[], place: Place): Value {
    let shape = shapeOf(schemas, place.root);
    const { takesNull } = shape;
    const levels: boolean[] = [];
    while (shape.kind === "list" && levels.length < MOST_DEPTH) {
      shape = shapeOf(shape.items, place.root);
      levels.push(!shape.takesNull);
    }
    const typeCount = this.embedded.size + this.leaves.size;
    const hasRoom = place.depth < MOST_DEPTH && typeCount < MOST_TYPES && this.#members < MOST_MEMBERS;
    let type: string = shape.kind === "scalar" ? shape.scalar : "JSON";
    if (hasRoom && shape.kind === "enum") type = this.#enum(shape.values, place);
    // Whoever read such an object by its known fields and wrote it back would lose the others.
    if (hasRoom && shape.kind === "object" && !shape.takesOtherFields) type = this.#object(shape.alternatives, place);

    const [itemsRequired = false, ...innerItemsRequired] = levels;
    const list = levels.length > 0;
    // GraphQL refuses an input that must contain itself.
    const mayBeMissing = takesNull || (!list && this.#unfinished.has(type));
    const required = !mayBeMissing && (list || type !== "JSON");
    return { type, list, itemsRequired, innerItemsRequired, required, needed: !mayBeMissing, takesNull };
  }

  /** `names` has those that the object's type uses itself. */
  fieldsOf(alternatives: readonly JsonObject[], place: Place, names: Names, except?: string): Map<string, AppField> {
    const properties = [...propertiesOfAll(alternatives)].filter(([stored]) => stored !== except);
    this.#members += properties.length;
    const nameOf = names.claimAll(
      properties.map(([stored]) => stored),
      "Field",
    );
    const fields = new Map<string, AppField>();
    for (const [stored, { schemas, isNeeded, isAlwaysThere }] of properties) {
      const name = nameOf.get(stored) as string;
      const typeName = place.typeName + pascalCase(name);
      const value = this.typeOf(schemas, { ...place, typeName, depth: place.depth + 1 });
      const namesRecord = place.use === "mutatorArguments" && value.type === "String" && /^ids?$|Ids?$/.test(stored);
      fields.set(name, {
        ...value,
        ...(namesRecord && { type: "ID" }),
        name,
        stored,
        required: value.required && isAlwaysThere,
        needed: value.needed && isNeeded,
        description: describe(schemas, name, stored),
      });
    }
    return fields;
  }

  #enum(values: readonly string[], { typeName }: Place): string {
    const name = this.typeNames.claim(typeName, `${typeName}Value`);
    this.#members += values.length;
    this.leaves.set(name, enumLeaf(new Names(ENUM_WORDS).claimAll(values, "_")));
    return name;
  }

  #object(alternatives: JsonObject[], place: Place): string {
    const [first] = alternatives as [JsonObject];
    const known = this.#known.get(first) ?? [];
    const isSame = (others: JsonObject[]) =>
      others.length === alternatives.length && others.every((other, at) => other === alternatives[at]);
    const found = known.find((each) => isSame(each.alternatives));
    if (found) return found.name;

    const isInput = place.use !== "stored";
    const { typeName } = place;
    const name = isInput
      ? this.typeNames.claim(`${typeName}Input`, `${typeName}Arguments`)
      : this.typeNames.claim(typeName, `${typeName}Value`);
    if (isInput) this.onlyInputs.add(name);
    this.#known.set(first, [...known, { alternatives, name }]);
    const names = new Names(isInput ? [] : [...CACHE_KEYS, ...FILTER_WORDS]);
    this.#unfinished.add(name);
    this.embedded.set(name, this.fieldsOf(alternatives, { ...place, typeName: isInput ? typeName : name }, names));
    this.#unfinished.delete(name);
    return name;
  }
}

function describe([schema]: readonly Json[], name: string, stored: string): string | undefined {
  const own = isObject(schema) && typeof schema.description === "string" ? [schema.description] : [];
  const origin = name === stored ? [] : [`${JSON.stringify(stored)} in the definition.`];
  return [...own, ...origin].join("\n").toWellFormed() || undefined;
}
