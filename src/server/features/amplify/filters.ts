// AppSync's filters and conditions become core filters. They are evaluated on rows as the endpoint shows them, which
// is what DataStore's own evaluator sees.
import { TidemarkError } from "../../../core/errors.ts";
import { compileFilter } from "../../../core/filter.ts";
import { type Limits, limitExceeded } from "../../../core/limits.ts";
import type { Filter, Json, JsonObject, SyncRecord } from "../../../core/model.ts";
import { hasPlainKey, joinKey } from "./keys.ts";
import { type ModelRow, usernames } from "./rows.ts";
import { holdsPairedOwner, type Model } from "./schema/model.ts";

/** Such as `{ and: [{ rating: { gt: 3 } }] }`. */
export type ModelFilter = JsonObject;

export interface RowFilter {
  matches(row: ModelRow): boolean;
  /** Holds for the stored data of every matching row, so that an index can narrow the search. */
  narrowing: Filter[];
}

const NARROWING_OPERATORS = ["eq", "in", "lt", "le", "gt", "ge", "between", "beginsWith"];

export function compileModelFilter(model: Model, given: ModelFilter | null | undefined, limits: Limits): RowFilter {
  if (!given) return { matches: () => true, narrowing: [] };
  const translator = new Translator(model, limits);
  const predicate = compileFilter(translator.group(given, 1, true), limits);
  const readers = [...translator.readers];
  return {
    matches: (row) =>
      predicate({ data: Object.fromEntries(readers.map(([name, read]) => [name, read(row)])) } as SyncRecord),
    narrowing: translator.narrowing,
  };
}

class Translator {
  /** What the filter reads of a row, under names that cannot be taken for a record's own. */
  readonly readers = new Map<string, (row: ModelRow) => Json>();
  readonly narrowing: Filter[] = [];

  constructor(
    private readonly model: Model,
    private readonly limits: Limits,
  ) {}

  /** `binding` says that the whole filter fails when this part does. */
  group(given: ModelFilter, depth: number, binding: boolean): Filter {
    const { maxFilterDepth } = this.limits;
    if (depth > maxFilterDepth)
      throw limitExceeded("maxFilterDepth", `The filter is nested more than ${maxFilterDepth} deep.`);
    const children = (list: Json, binds: boolean) =>
      (list as (ModelFilter | null)[]).flatMap((child) => (child ? [this.group(child, depth + 1, binds)] : []));
    const parts = Object.entries(given).flatMap(([name, value]): Filter[] => {
      if (value === null || value === undefined) return [];
      if (name === "and") return children(value, binding);
      if (name === "or") return [{ or: children(value, false) }];
      if (name === "not") return [{ not: this.group(value as ModelFilter, depth + 1, false) }];
      return Object.entries(value).flatMap(([operator, operand]) => this.#term(name, operator, operand, binding));
    });
    return parts.length === 1 ? (parts[0] as Filter) : { and: parts };
  }

  #term(name: string, operator: string, given: Json, binding: boolean): Filter[] {
    if (given === null && operator !== "eq" && operator !== "ne") {
      throw new TidemarkError("BAD_INPUT", `The filter on ${this.model.name}.${name} has null for "${operator}".`);
    }
    const read = (aspect: string, reader: (value: Json) => Json): string => {
      this.readers.set(`${aspect} ${name}`, (row) => reader(row[name] ?? null));
      return `${aspect} ${name}`;
    };
    if (operator === "attributeExists") return [{ field: read("exists", (value) => value !== null), eq: given }];
    if (operator === "attributeType") return [{ field: read("type", attributeType), eq: given }];
    if (operator === "size")
      return Object.entries(given ?? {}).map(([test, size]) => ({ field: read("size", sizeOf), [test]: size }));

    // A live row shows `_deleted: null`, which is also what `false` asks for.
    const live = name === "_deleted" && given === false;
    const operand = live ? null : holdsPairedOwner(this.model, name) ? usernames(given) : given;
    const field = read("value", (value) => value);
    if (binding) this.narrowing.push(...this.#narrowing(name, operator, given));
    return [operator === "notIn" ? { not: { field, in: operand as Json[] } } : { field, [operator]: operand }];
  }

  #narrowing(name: string, operator: string, operand: Json): Filter[] {
    const { model } = this;
    const field = model.fields.get(name);
    if (!field || !NARROWING_OPERATORS.includes(operator) || [operand].flat().includes(null)) return [];
    if (name === model.key[0] && hasPlainKey(model)) return [{ field: "id", [operator]: operand }];
    if (name === model.key[0] && operator === "eq") {
      return [
        model.key.length > 1
          ? { field: "id", beginsWith: joinKey([operand, ""]) }
          : { field: "id", eq: joinKey([operand]) },
      ];
    }
    // These may show a value that the record's data does not hold as such.
    const derived =
      [...model.key, "id", model.createdAt, model.updatedAt].includes(name) ||
      holdsPairedOwner(model, name) ||
      (field.required && field.default !== undefined) ||
      /^AWS(Date|JSON|Timestamp)/.test(field.type);
    return derived || field.list ? [] : [{ field: name, [operator]: operand }];
  }
}

function sizeOf(value: Json): Json {
  return typeof value === "string" || Array.isArray(value) ? value.length : null;
}

function attributeType(value: Json): string {
  if (value === null) return "_null";
  return Array.isArray(value) ? "list" : typeof value === "boolean" ? "bool" : typeof value;
}
