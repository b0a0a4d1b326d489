import {
  buildSchema,
  type GraphQLFieldResolver,
  type GraphQLObjectType,
  type GraphQLScalarType,
  type GraphQLSchema,
  validateSchema,
  valueFromASTUntyped,
} from "graphql";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import type { JsonObject } from "../../../../core/model.ts";
import { checkName } from "../../../../core/values.ts";
import { requireSync } from "../../../engine/containers/directory.ts";
import { perField } from "../../models/selection.ts";
import { compileModelFilter } from "../filters.ts";
import { ownValue, recordId } from "../keys.ts";
import type { ModelRow } from "../rows.ts";
import { isOnCalendar, SCALARS } from "../scalars.ts";
import type { ModelSchema } from "../schema/model.ts";
import type { ModelContext } from "./context.ts";
import { type RowEvent, RowSubscription, type Tables } from "./events.ts";
import { resolveMany, resolveOne } from "./links.ts";
import { type Connection, type ListArguments, listRows, type PageArguments } from "./listing.ts";
import { type MutationArguments, RowMutation } from "./mutations.ts";
import { type SyncArguments, syncRows } from "./sync-query.ts";
import type { Table } from "./table.ts";
import { connection, typeDefinitions } from "./type-definitions.ts";
import { rowWriterFor } from "./written-sync.ts";

/** Throws BAD_INPUT if names that the models imply collide. */
export function buildTypes(models: ModelSchema): GraphQLSchema {
  let problems: string;
  try {
    const schema = buildSchema(typeDefinitions(models), { noLocation: true });
    problems = validateSchema(schema)
      .map(({ message }) => message)
      .join("\n");
    if (problems === "") return schema;
  } catch (error) {
    problems = (error as Error).message;
  }
  const lines = problems
    .split(/\n+/)
    .slice(0, 5)
    .map((problem) => `  ${located(models, problem)}`);
  throw new TidemarkError("BAD_INPUT", `The schema cannot be served:\n${lines.join("\n")}`);
}

/** Puts the line of the model that a message seems to be about before it. */
function located({ models }: ModelSchema, problem: string): string {
  const about = [...models.values()].findLast(({ name, operations, indexes }) =>
    [name, ...Object.values(operations).flat(), ...indexes.map(({ queryField }) => queryField)].some(
      (word) => word && problem.includes(word),
    ),
  );
  return about ? `line ${about.line}: ${problem}` : problem;
}

export function buildTypedSchema(models: ModelSchema, tables: Tables): GraphQLSchema {
  const schema = buildTypes(models);
  for (const name of SCALARS.keys()) if (name.startsWith("AWS")) checkInputs(schema.getType(name) as GraphQLScalarType);
  for (const table of tables.values()) new Resolvers(schema, tables, table).attach();
  return schema;
}

function checkInputs(type: GraphQLScalarType): void {
  const { accepts, expected } = SCALARS.get(type.name) ?? {};
  type.parseValue = (value) => {
    if (accepts?.(value) && (typeof value !== "string" || isOnCalendar(type.name, value))) return value;
    const got =
      typeof value === "string" ? quote(value) : typeof value === "number" ? value : `a value of type ${typeof value}`;
    throw new TidemarkError("BAD_INPUT", `${type.name} must be ${expected}; got ${got}.`);
  };
  type.parseLiteral = (node) => type.parseValue(valueFromASTUntyped(node));
}

class Resolvers {
  constructor(
    private readonly schema: GraphQLSchema,
    private readonly tables: Tables,
    private readonly table: Table,
  ) {}

  attach(): void {
    const { table } = this;
    const { operations, key, indexes, links, name } = table.model;
    this.#on<unknown, JsonObject>("Query", operations.get, (_, given, context) => this.#get(context, given));
    const writerFor = perField((info) => rowWriterFor(table, info));
    this.#on<unknown, SyncArguments>("Query", operations.sync, (_, given, context, info) =>
      syncRows(context, table, given, context.operation.splice && writerFor(info)),
    );
    this.#on<Connection, unknown>(connection(table.model), ["items"], (page, _, { operation }, { path }) => {
      if (page.itemsJson) operation.splice?.(path, page.itemsJson);
      return page.items;
    });
    this.#list(operations.list, key);
    for (const { queryField, fields } of indexes) if (queryField) this.#list([queryField], fields);

    for (const kind of ["create", "update", "delete"] as const) {
      this.#on<unknown, MutationArguments>("Mutation", operations[kind], (_, given, context) =>
        new RowMutation(context, table, kind, given).run(),
      );
    }
    for (const kind of ["onCreate", "onUpdate", "onDelete"] as const) {
      this.#on<RowEvent, unknown>("Subscription", operations[kind], (event) => event.row);
      // The owner argument is accepted and not used: the token decides what a subscriber gets.
      const subscribe = async (_: unknown, { filter }: PageArguments, context: ModelContext) => {
        const opened = await context.openFor(table.model);
        requireSync(opened, context.containerId);
        const compiled = compileModelFilter(table.model, filter, context.backend.settings);
        return new RowSubscription(context, opened, this.tables, table, kind, compiled);
      };
      this.#on("Subscription", operations[kind], subscribe, "subscribe");
    }
    for (const link of links) {
      const target = this.tables.get(link.target) as Table;
      this.#on<ModelRow, ListArguments>(name, [link.name], (row, given, context, info) =>
        link.kind === "hasMany"
          ? resolveMany(context, target, link, row, given)
          : resolveOne(context, target, link, row, info),
      );
    }
  }

  async #get(context: ModelContext, key: JsonObject): Promise<ModelRow | undefined> {
    const { model } = this.table;
    await context.openFor(model);
    const id = recordId(model, key);
    checkName(id, `The key of a ${model.name}`, context.backend.settings);
    const record = await context.record({ collection: model.name, id });
    return record && this.table.row(context.containerId, record);
  }

  #list(names: readonly string[], [first = "", ...rest]: readonly string[]): void {
    this.#on<unknown, ListArguments>("Query", names, (_, given, context) => {
      const value = ownValue(given, first) ?? null;
      return listRows(context, this.table, { equal: value === null ? {} : { [first]: value }, sortKey: rest }, given);
    });
  }

  #on<Source, Given>(
    type: string,
    names: readonly string[],
    resolver: GraphQLFieldResolver<Source, ModelContext, Given>,
    slot: "resolve" | "subscribe" = "resolve",
  ): void {
    for (const name of names) {
      const field = (this.schema.getType(type) as GraphQLObjectType).getFields()[name];
      if (field) field[slot] = resolver;
    }
  }
}
