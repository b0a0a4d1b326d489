// List queries, index queries and hasMany fields, over the query service.
import { TidemarkError } from "../../../../core/errors.ts";
import type { Limits } from "../../../../core/limits.ts";
import type { Json, JsonObject } from "../../../../core/model.ts";
import type { Rendered } from "../../../rendered.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { compileModelFilter, type ModelFilter } from "../filters.ts";
import { ownValue, queryFields } from "../keys.ts";
import type { ModelRow } from "../rows.ts";
import type { ModelContext } from "./context.ts";
import type { Table } from "./table.ts";
import { sortKeyArgument } from "./type-definitions.ts";

export interface PageArguments {
  filter?: ModelFilter | null;
  limit?: number | null;
  nextToken?: string | null;
}

/** The other members are the key's arguments, named after its fields. */
export type ListArguments = PageArguments & { sortDirection?: "ASC" | "DESC" | null } & JsonObject;

export interface Connection {
  items: ModelRow[];
  /** In place of the items. */
  itemsJson?: Rendered;
  nextToken: string | null;
  startedAt?: number;
}

export interface Keyed {
  /** Fields and the values that they must have. */
  equal: JsonObject;
  sortKey: readonly string[];
}

const DEFAULT_LIMIT = 100;

/** A limit above the server's gives a shorter page, whose `nextToken` leads on. */
export function pageSize({ limit }: PageArguments, { maxPageSize }: Limits): number {
  if (limit != null && limit < 1) throw new TidemarkError("BAD_INPUT", `"limit" must be 1 or more; got ${limit}.`);
  return Math.min(limit ?? DEFAULT_LIMIT, maxPageSize);
}

export async function listRows(
  context: ModelContext,
  table: Table,
  keyed: Keyed,
  given: ListArguments,
): Promise<Connection> {
  const { model } = table;
  const { settings, queries } = context.backend;
  const opened = await context.openFor(model);
  const onSortKey = keyed.sortKey.length > 0 ? ownValue(given, sortKeyArgument(keyed.sortKey)) : null;
  const terms = [
    ...Object.entries(keyed.equal).map(([name, value]) => ({ [name]: { eq: value } })),
    ...keyConditions(keyed.sortKey, (onSortKey ?? {}) as JsonObject),
  ];
  const filters = [{ and: terms }, given.filter].map((filter) => compileModelFilter(model, filter, settings));
  const rows = new WeakMap<StoredRecord, ModelRow>();
  const rowOf = (record: StoredRecord) => rows.get(record) ?? table.row(context.containerId, record);
  const direction = given.sortDirection ?? "ASC";
  const order = queryFields(model, keyed.sortKey);
  const page = await queries.records(
    opened,
    {
      collection: model.name,
      filter: { and: filters.flatMap(({ narrowing }) => narrowing) },
      where(record) {
        const row = rowOf(record);
        if (row) rows.set(record, row);
        return row !== undefined && filters.every((filter) => filter.matches(row));
      },
      sort: (order.length === 0 && direction === "DESC" ? ["id"] : order).map((field) => ({ field, direction })),
      first: pageSize(given, settings),
      after: given.nextToken,
    },
    context.operation.work,
  );
  return {
    items: page.items.map(rowOf).filter((row) => row !== undefined),
    nextToken: page.hasMore ? page.cursor : null,
  };
}

/** A condition on a sort key. One of several fields compares them in order, as far as they are given. */
function keyConditions(fields: readonly string[], condition: JsonObject): ModelFilter[] {
  const operators = Object.entries(condition).filter(([, operand]) => operand !== null);
  if (fields.length === 1)
    return operators.map(([operator, operand]) => ({ [fields[0] as string]: { [operator]: operand } }));
  return operators.flatMap(([operator, operand]) => {
    if (operator !== "between") return [compared(fields, operator, operand)];
    const ends = operand as Json[];
    if (ends.length !== 2)
      throw new TidemarkError("BAD_INPUT", '"between" takes two keys, the lowest and the highest.');
    return [compared(fields, "ge", ends[0] as Json), compared(fields, "le", ends[1] as Json)];
  });
}

function compared(fields: readonly string[], operator: string, key: Json): ModelFilter {
  const values = fields.map((name) => ownValue((key ?? {}) as JsonObject, name) ?? null);
  const given = values.findLastIndex((value) => value !== null) + 1;
  if (given === 0 || values.slice(0, given).includes(null)) {
    throw new TidemarkError(
      "BAD_INPUT",
      `A condition on (${fields.join(", ")}) must give these fields from the first on.`,
    );
  }
  const upTo = (last: number, test: string): ModelFilter =>
    Object.fromEntries(
      fields.slice(0, last + 1).map((name, at) => [name, { [at === last ? test : "eq"]: values[at] as Json }]),
    );
  if (operator === "eq") return upTo(given - 1, "eq");
  if (operator === "beginsWith") return upTo(given - 1, typeof values[given - 1] === "string" ? operator : "eq");
  return { or: values.slice(0, given).map((_, at) => upTo(at, at === given - 1 ? operator : `${operator[0]}t`)) };
}
