// The typed endpoint's schema as text. Clients spell these names out in their documents, so they are Amplify's.
import { SCALARS } from "../scalars.ts";
import {
  camelCase,
  type Field,
  fieldOf,
  type Model,
  type ModelSchema,
  type OperationKind,
  ownerFields,
  targetOf,
  upperFirst,
} from "../schema/model.ts";

const ORDERED = ["eq", "le", "lt", "ge", "gt"];
const PAGE = "limit: Int, nextToken: String";

export function typeDefinitions(schema: ModelSchema): string {
  return new TypeWriter(schema).write();
}

/** The argument that holds a condition on these sort key fields. */
export function sortKeyArgument(fields: readonly string[]): string {
  return fields.length === 1 ? (fields[0] as string) : camelCase(fields);
}

function reference({ list, itemsRequired }: Field, type: string, required: boolean): string {
  return (list ? `[${type}${itemsRequired ? "!" : ""}]` : type) + (required ? "!" : "");
}

class TypeWriter {
  /** Shared inputs are asked for many times, and written once. */
  readonly #blocks = new Set<string>();
  readonly #roots = { Query: [] as string[], Mutation: [] as string[], Subscription: [] as string[] };

  constructor(private readonly schema: ModelSchema) {}

  write(): string {
    const { schema } = this;
    for (const [name, { expected }] of SCALARS) {
      if (name.startsWith("AWS")) this.#blocks.add(`"${upperFirst(expected)}." scalar ${name}`);
    }
    this.#block("enum", "ModelSortDirection", ["ASC", "DESC"]);
    for (const [name, values] of schema.enums) this.#block("enum", name, [...values]);
    for (const [name, parts] of schema.embedded) {
      const fields = [...parts.values()];
      this.#block("type", name, fields.map(output));
      this.#block(
        "input",
        `${name}Input`,
        fields.map((field) => this.#input(field, field.required)),
      );
    }
    for (const model of schema.models.values()) {
      this.#type(model);
      this.#queries(model);
      this.#mutations(model);
      this.#subscriptions(model);
    }
    for (const [name, fields] of Object.entries(this.#roots)) if (fields.length > 0) this.#block("type", name, fields);
    return [...this.#blocks].join("\n");
  }

  #block(keyword: string, name: string, lines: readonly string[]): string {
    this.#blocks.add(`${keyword} ${name} {\n  ${lines.join("\n  ")}\n}`);
    return name;
  }

  #root(root: "Query" | "Mutation" | "Subscription", model: Model, operation: OperationKind, signature: string): void {
    for (const name of model.operations[operation]) this.#roots[root].push(name + signature);
  }

  #input(field: Field, required: boolean): string {
    const type = this.schema.embedded.has(field.type) ? `${field.type}Input` : field.type;
    return `${field.name}: ${reference(field, type, required)}`;
  }

  #type(model: Model): void {
    const links = model.links.map((link) => {
      // Nullable even where the schema says otherwise: the other row may be missing, or not the caller's to read.
      if (link.kind !== "hasMany") return `${link.name}: ${link.target}`;
      const target = targetOf(this.schema, link);
      const index = target.indexes.find(({ fields }) => fields.join() === [...link.other, ...link.sortKey].join());
      return `${link.name}(${this.#sortKey(target, index?.name, link.sortKey)} ${listing(target)}`;
    });
    const bookkeeping = ["_version: Int!", "_deleted: Boolean", "_lastChangedAt: AWSTimestamp!"];
    this.#block("type", model.name, [...[...model.fields.values()].map(output), ...links, ...bookkeeping]);
    this.#block("type", connection(model), [`items: [${model.name}]!`, "nextToken: String", "startedAt: AWSTimestamp"]);
  }

  #queries(model: Model): void {
    const filter = this.#filter(model, `Model${upperFirst(model.name)}FilterInput`);
    const keys = model.key.map((name) => this.#input(fieldOf(model, name), true));
    const keyed = ([first = "", ...rest]: string[], required: boolean, index?: string) =>
      `${this.#input(fieldOf(model, first), required)}, ${this.#sortKey(model, index, rest)}`;
    this.#root("Query", model, "get", `(${keys.join(", ")}): ${model.name}`);
    this.#root("Query", model, "list", `(${keyed(model.key, false)} ${listing(model)}`);
    this.#root("Query", model, "sync", `(filter: ${filter}, ${PAGE}, lastSync: AWSTimestamp): ${connection(model)}`);
    for (const { name, fields, queryField } of model.indexes) {
      if (queryField) this.#roots.Query.push(`${queryField}(${keyed(fields, true, name)} ${listing(model)}`);
    }
  }

  #mutations(model: Model): void {
    const name = upperFirst(model.name);
    const condition = this.#filter(model, `Model${name}ConditionInput`);
    const fields = [...model.fields.values()];
    const isKey = (field: Field) => model.key.includes(field.name);
    const filledIn = [
      model.createdAt,
      model.updatedAt,
      ...ownerFields(model).filter((owner) => !model.key.includes(owner)),
    ];
    const needed = (field: Field) =>
      field.required && field.default === undefined && !filledIn.includes(field.name) && !generatesId(model, field);
    const inputs = {
      create: fields.map((field) => this.#input(field, needed(field))),
      update: fields.map((field) => this.#input(field, isKey(field))),
      delete: fields.filter(isKey).map((field) => this.#input(field, true)),
    };
    for (const operation of ["create", "update", "delete"] as const) {
      const input = this.#block("input", `${upperFirst(operation)}${name}Input`, [
        ...inputs[operation],
        "_version: Int",
      ]);
      this.#root("Mutation", model, operation, `(input: ${input}!, condition: ${condition}): ${model.name}`);
    }
  }

  #subscriptions(model: Model): void {
    const filter = this.#filter(model, `ModelSubscription${upperFirst(model.name)}FilterInput`);
    const owners = ownerFields(model).map((name) => `, ${name}: String`);
    for (const event of ["onCreate", "onUpdate", "onDelete"] as const) {
      this.#root("Subscription", model, event, `(filter: ${filter}${owners.join("")}): ${model.name}`);
    }
  }

  /** Filters, conditions and subscription filters all take every field and operator. */
  #filter(model: Model, name: string): string {
    const fields = [...model.fields.values()]
      .filter(({ type }) => !this.schema.embedded.has(type))
      .map((field) => `${field.name}: ${this.#operators(field)}`);
    const deleted = `_deleted: ${this.#operators({ type: "Boolean", list: false })}`;
    return this.#block("input", name, [...fields, deleted, `and: [${name}]`, `or: [${name}]`, `not: ${name}`]);
  }

  #operators({ type: declared, list }: Pick<Field, "type" | "list">): string {
    const type = SCALARS.get(declared)?.comparesAs ?? declared;
    const lines = [...["ne", ...ORDERED, "contains", "notContains"].map((operator) => `${operator}: ${type}`)];
    lines.push(...["between", "in", "notIn"].map((operator) => `${operator}: [${type}]`));
    if (type === "String" || type === "ID") lines.push(`beginsWith: ${type}`);
    const sizes = this.#block("input", "ModelSizeInput", [
      ...["ne", ...ORDERED].map((each) => `${each}: Int`),
      "between: [Int]",
    ]);
    const kinds = this.#block("enum", "ModelAttributeTypes", ATTRIBUTE_TYPES);
    lines.push("attributeExists: Boolean", `attributeType: ${kinds}`, `size: ${sizes}`);
    const name = `Model${type}${list && !SCALARS.has(type) ? "List" : ""}Input`;
    return this.#block("input", name === sizes ? "ModelSizeEnumInput" : name, lines);
  }

  #sortKey(model: Model, index: string | undefined, names: readonly string[]): string {
    const fields = names.map((name) => fieldOf(model, name));
    const [only] = fields;
    if (!only) return "";
    const compared = (field: Field) => SCALARS.get(field.type)?.comparesAs ?? field.type;
    let type = SCALARS.has(only.type) ? compared(only) : "String";
    let prefix = `Model${type}`;
    if (fields.length > 1) {
      prefix = `Model${upperFirst(model.name)}${upperFirst(index?.replace(/\W/g, "") ?? "Primary")}Composite`;
      type = this.#block(
        "input",
        `${prefix}KeyInput`,
        fields.map((field) => `${field.name}: ${compared(field)}`),
      );
    }
    const operators = type === "Int" || type === "Float" ? ORDERED : [...ORDERED, "beginsWith"];
    const lines = [...operators.map((operator) => `${operator}: ${type}`), `between: [${type}]`];
    return `${sortKeyArgument(names)}: ${this.#block("input", `${prefix}KeyConditionInput`, lines)},`;
  }
}

const ATTRIBUTE_TYPES = [
  "binary",
  "binarySet",
  "bool",
  "list",
  "map",
  "number",
  "numberSet",
  "string",
  "stringSet",
  "_null",
];

const output = (field: Field): string => `${field.name}: ${reference(field, field.type, field.required)}`;
export const connection = (model: Model): string => `Model${upperFirst(model.name)}Connection`;
const listing = (model: Model): string =>
  `filter: Model${upperFirst(model.name)}FilterInput, sortDirection: ModelSortDirection, ${PAGE}): ${connection(model)}`;

/** The server makes an `id` for a create that has none. */
export function generatesId(model: Model, field: Field): boolean {
  return field.name === "id" && model.key.includes("id") && ["ID", "String"].includes(field.type);
}
