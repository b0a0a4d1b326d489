// Turns what GraphQL has accepted into the values, changes and filters of the engine.
import { TidemarkError } from "../../../core/errors.ts";
import type { Filter, Json, JsonObject } from "../../../core/model.ts";
import { getField, setField } from "../../../core/values/kind.ts";
import { listLevels } from "../models/description.ts";
import type { AppModel } from "./describe.ts";
import { plainId } from "./ids.ts";
import type { AppField, AppValueTypes, Value } from "./value-types.ts";

type Fields = ReadonlyMap<string, AppField>;

/** The record's own fields that a filter or a sort may name, with their types. */
export const META_TYPES = {
  id: "ID",
  _version: "Int",
  _createdAt: "Timestamp",
  _createdBy: "String",
  _lastChangedAt: "Timestamp",
};

export class Inputs {
  /** Without a container, ids stay as they are. */
  constructor(
    private readonly types: AppValueTypes,
    private readonly containerId?: string,
  ) {}

  /** Undefined if there is no value. */
  value(type: Value, given: Json | undefined): Json | undefined {
    if (given === undefined || given === null) return type.takesNull ? given : undefined;
    return this.#within(listLevels(type).length, type.type, given);
  }

  /** The fields that have a value. */
  data(model: AppModel, given: JsonObject): JsonObject {
    return model.isTyped ? this.#object(model.fields, given) : given;
  }

  /** Null removes a field that cannot hold it. */
  nulled(model: AppModel, given: JsonObject): string[] {
    const fields = model.isTyped ? [...model.fields.values()] : [];
    return fields
      .filter(({ name, takesNull }) => !takesNull && getField(given, name) === null)
      .map((one) => one.stored);
  }

  filter(model: AppModel, given: JsonObject | null | undefined): Filter | undefined {
    return given && Object.keys(given).length > 0 ? this.#group(model.fields, given, "") : undefined;
  }

  #within(levels: number, type: string, given: Json): Json {
    if (given === null) return null;
    if (levels > 0) return (given as Json[]).map((item) => this.#within(levels - 1, type, item));
    if (type === "ID" && this.containerId !== undefined) return plainId(this.containerId, given as string);
    const fields = this.types.embedded.get(type);
    return fields ? this.#object(fields, given as JsonObject) : (this.types.leaves.get(type)?.store(given) ?? given);
  }

  #object(fields: Fields, given: JsonObject): JsonObject {
    const object: JsonObject = {};
    for (const [name, value] of Object.entries(given)) {
      const field = fields.get(name) as AppField;
      setField(object, field.stored, this.value(field, value));
    }
    return object;
  }

  /** `prefix` is the path to an embedded object. */
  #group(fields: Fields, given: JsonObject, prefix: string): Filter {
    const group = (child: Json) => this.#group(fields, child as JsonObject, prefix);
    const parts = Object.entries(given).flatMap(([name, value]): Filter[] => {
      if (value === null || value === undefined) return [];
      if (name === "and") return (value as Json[]).map(group);
      if (name === "or") return [{ or: (value as Json[]).map(group) }];
      if (name === "not") return [{ not: group(value) }];
      const field = fields.get(name);
      const { type, stored } = field ?? { type: META_TYPES[name as "id"], stored: name };
      const parts = field?.list ? undefined : this.types.embedded.get(type);
      if (parts) return [this.#group(parts, value as JsonObject, `${prefix}${stored}.`)];
      return Object.entries(value).map(([operator, operand]) => this.#term(prefix + stored, type, operator, operand));
    });
    return parts.length === 1 ? (parts[0] as Filter) : { and: parts };
  }

  #term(field: string, type: string, operator: string, operand: Json): Filter {
    if (operand === null) {
      // This API shows a missing field as null.
      const isNull: Filter = {
        or: [
          { field, eq: null },
          { field, exists: false },
        ],
      };
      if (operator === "eq" || operator === "ne") return operator === "eq" ? isNull : { not: isNull };
      throw new TidemarkError("BAD_INPUT", `The filter on "${field}" has null for "${operator}".`);
    }
    if (operator === "exists") return { field, exists: operand as boolean };
    const takesList = operator === "in" || operator === "between";
    return { field, [operator]: this.#within(takesList ? 1 : 0, type, operand) };
  }
}
