// An app's declarations as models, with every name of its API. The same declarations always give the same names.
import pluralize from "pluralize";
import type {
  CollectionDeclaration,
  Declarations,
  RelationRule,
  Signature,
  TemplateDeclaration,
} from "../../../core/definition/declarations.ts";
import { listRules } from "../../../core/definition/lookup.ts";
import { TidemarkError } from "../../../core/errors.ts";
import type { JsonObject } from "../../../core/model.ts";
import { holderOf } from "../../../core/relations.ts";
import { lowerFirst, upperFirst } from "../models/description.ts";
import { SCALAR_LEAVES } from "./leaves.ts";
import { ENUM_WORDS, graphQLName, Names, pascalCase } from "./names.ts";
import { shapeOf } from "./shapes.ts";
import { type AppField, AppValueTypes, CACHE_KEYS, FILTER_WORDS, type Place, type Value } from "./value-types.ts";

const MODEL_TYPES = [
  "Input",
  "Patch",
  "Increment",
  "Filter",
  "Sort",
  "SortField",
  "Field",
  "Page",
  "SyncPage",
] as const;
const TEMPLATE_TYPES = ["Changes", "Records", "Ids", "Scope"] as const;

export interface AppModel {
  /** Of its object type. */
  name: string;
  template: string;
  collection: string;
  typeNames: Record<(typeof MODEL_TYPES)[number], string>;
  operations: Record<"get" | "list" | "sync" | "create" | "update" | "delete", string>;
  /** False if its schema lists no fields, so that it is written as JSON. */
  isTyped: boolean;
  mutatorsOnly: boolean;
  fields: Map<string, AppField>;
  relations: { name: string; declaredName: string; rule: RelationRule }[];
}

/** A mutator or a function. */
export interface AppCall {
  name: string;
  declaredName: string;
  input: Value;
  returns: Value;
}

export interface AppTemplate {
  name: string;
  /** Its name in the enum of templates. */
  enumValue: string;
  /** An alias under which a user may open a container of it. */
  exampleAlias: string;
  typeNames: Record<(typeof TEMPLATE_TYPES)[number], string>;
  operations: Record<"sync" | "changes", string>;
  /** By collection. */
  models: Map<string, AppModel>;
  /** The name of each collection's field, in the types that have one for each. */
  collectionFields: Map<string, string>;
  mutators: (AppCall & { resultType: string })[];
}

export interface AppModels {
  appId: string;
  version: number;
  templates: AppTemplate[];
  functions: AppCall[];
  values: AppValueTypes;
  /** For the types that only some enums and embedded types need. */
  typeNames: Names;
}

export const RECORD_FIELDS = [
  ...CACHE_KEYS,
  ...["_recordId", "_container", "_version", "_deleted", "_createdAt", "_createdBy", "_lastChangedAt"],
  ...["_data", "_conflicts", "_misfits"],
];

const BUILT_IN_TYPES = [
  ...["Query", "Mutation", "Subscription", "Timestamp", "Count", "TimestampFilter"],
  ...["Container", "ContainerPage", "ContainerRole", "ContainerTemplate", "SortDirection", "WriteConflict"],
  ...Object.keys(SCALAR_LEAVES).flatMap((scalar) => [scalar, `${scalar}Filter`, `${scalar}ListFilter`]),
];
const BUILT_IN_OPERATIONS = ["container", "containers", "createContainer", "openContainer"];
const PAGE_FIELDS = ["cursor", "hasMore", "revision", "deleted", "evicted"];

/** A schema is built in one step, in which the server does nothing else. */
const MOST_PARTS = 1000;

/** Throws LIMIT_EXCEEDED for an app that is too large to have a typed API. */
export function describeApp(declarations: Declarations): AppModels {
  const groups = Object.values(declarations.templates).flatMap(({ collections, mutators }) => [collections, mutators]);
  const count = [...groups, declarations.functions].reduce((sum, group) => sum + Object.keys(group).length, 0);
  if (count > MOST_PARTS) {
    const message = `The app has ${count} collections, mutators and functions; a typed API can have ${MOST_PARTS}. Use /graphql.`;
    throw new TidemarkError("LIMIT_EXCEEDED", message);
  }
  return new Describer(declarations).describe();
}

/** It goes over the declarations several times, so that the names which matter most are claimed first. */
class Describer {
  readonly #types = new Names(BUILT_IN_TYPES);
  readonly #operations = new Names(BUILT_IN_OPERATIONS);
  readonly #templateValues = new Names(ENUM_WORDS);
  readonly #values = new AppValueTypes(this.#types);

  constructor(private readonly declarations: Declarations) {}

  describe(): AppModels {
    const { name: appId, version, templates, functions } = this.declarations;
    const claimed = Object.entries(templates).map(([name, declaration]) => ({
      name,
      declaration,
      modelNames: Object.keys(declaration.collections).map((collection) => this.#modelName(name, collection)),
      mutatorNames: Object.keys(declaration.mutators).map((mutator) =>
        this.#operations.claim(mutator, lowerFirst(pascalCase(name)) + upperFirst(mutator)),
      ),
    }));
    const functionNames = Object.keys(functions).map((name) => this.#operations.claim(name, `${name}Function`));
    const described = claimed.map((each) => ({ ...each, template: this.#template(each) }));
    for (const { template, declaration, mutatorNames } of described) {
      for (const model of template.models.values()) this.#addFields(model, declaration);
      template.mutators = Object.entries(declaration.mutators).map(([declaredName, signature], at) => {
        const name = mutatorNames[at] as string;
        const resultType = this.#types.claim(`${pascalCase(name)}Result`);
        return { ...this.#call(name, declaredName, signature, "mutatorArguments"), resultType };
      });
    }
    return {
      appId,
      version,
      templates: described.map(({ template }) => template),
      functions: Object.entries(functions).map(([declaredName, signature], at) =>
        this.#call(functionNames[at] as string, declaredName, signature, "functionArguments"),
      ),
      values: this.#values,
      typeNames: this.#types,
    };
  }

  #modelName(template: string, collection: string): string {
    const name = pascalCase(pluralize.singular(collection) || collection);
    return this.#types.claim(name || pascalCase(collection), pascalCase(template) + name);
  }

  #derived<Suffix extends string>(name: string, suffixes: readonly Suffix[]): Record<Suffix, string> {
    const entries = suffixes.map((suffix) => [suffix, this.#types.claim(name + suffix, `${name}Record${suffix}`)]);
    return Object.fromEntries(entries);
  }

  #template(given: { name: string; declaration: TemplateDeclaration; modelNames: string[] }): AppTemplate {
    const { name, declaration, modelNames } = given;
    const models = Object.entries(declaration.collections).map(([collection, rules], at) =>
      this.#model(modelNames[at] as string, name, collection, rules),
    );
    const title = pascalCase(name);
    return {
      name,
      enumValue: this.#templateValues.claim(graphQLName(name), `${graphQLName(name)}_`),
      exampleAlias: (declaration.aliases.find((alias) => alias.startsWith("~")) ?? "~*").replace("*", "example"),
      typeNames: this.#derived(title, TEMPLATE_TYPES),
      operations: {
        sync: this.#operations.claim(`sync${title}`, `sync${title}Container`),
        changes: this.#operations.claim(`${lowerFirst(title)}Changes`),
      },
      models: new Map(models.map((model) => [model.collection, model])),
      collectionFields: new Names(PAGE_FIELDS).claimAll(Object.keys(declaration.collections), "Collection"),
      mutators: [],
    };
  }

  #model(name: string, template: string, collection: string, rules: CollectionDeclaration): AppModel {
    const one = (verb: string) => this.#operations.claim(verb + name, `${verb}${name}Record`);
    const many = (verb: string) => this.#operations.claim(verb + pluralOf(name), `${verb}${name}Records`);
    return {
      name,
      template,
      collection,
      typeNames: this.#derived(name, MODEL_TYPES),
      operations: {
        get: one("get"),
        list: many("list"),
        sync: many("sync"),
        create: one("create"),
        update: one("update"),
        delete: one("delete"),
      },
      isTyped: false,
      mutatorsOnly: rules.mutatorsOnly,
      fields: new Map(),
      relations: [],
    };
  }

  #addFields(model: AppModel, template: TemplateDeclaration): void {
    const { schema, relations, rowRules } = template.collections[model.collection] as CollectionDeclaration;
    const shape = shapeOf([schema ?? true], schema);
    const names = new Names([...RECORD_FIELDS, ...FILTER_WORDS]);
    const place: Place = { root: schema, typeName: model.name, use: "stored", depth: 0 };
    // A schema may describe the id, which is no field of the data.
    model.fields = this.#values.fieldsOf(shape.kind === "object" ? shape.alternatives : [], place, names, "id");
    model.isTyped = model.fields.size > 0;

    const stored = (name: string) => [...model.fields.values()].find((field) => field.stored === name);
    for (const { allow, via, field = "owner", autoFill = true } of rowRules) {
      if (allow !== "OWNER" || via !== undefined) continue;
      const listed = stored(field);
      // The server fills it in.
      if (listed) listed.needed &&= !autoFill || listed.list;
      else if (field === "owner") {
        const implied = this.#values.fieldsOf([{ properties: { owner: { type: "string" } } }], place, names);
        for (const [name, owner] of implied) model.fields.set(name, owner);
      }
    }
    for (const reference of referenceFields(template, model.collection)) {
      const field = stored(reference);
      if (field?.type === "String" && !field.list) field.type = "ID";
    }
    model.relations = [...names.claimAll(Object.keys(relations), "Relation")].map(([declaredName, name]) => {
      return { name, declaredName, rule: relations[declaredName] as RelationRule };
    });
  }

  #call(name: string, declaredName: string, { args, returns }: Signature, use: Place["use"]): AppCall {
    const typed = (schema: JsonObject | null, suffix: string, as: Place["use"]) =>
      this.#values.typeOf([schema ?? true], { root: schema, typeName: pascalCase(name) + suffix, use: as, depth: 0 });
    return { name, declaredName, input: typed(args, "", use), returns: typed(returns, "Value", "stored") };
  }
}

function pluralOf(name: string): string {
  // Only the last word changes, and a name in capitals would get a capital S.
  return name.replace(/[A-Z][a-z]*$/, (word) => (word.length > 1 ? pluralize.plural(word) : `${word}s`));
}

/** The fields of a collection that hold another record's id, whichever side declares the relation. */
function referenceFields({ collections }: TemplateDeclaration, collection: string): string[] {
  return Object.entries(collections).flatMap(([declarer, { relations }]) =>
    listRules({ relations })
      .relations.filter((relation) => holderOf(declarer, relation) === collection)
      .flatMap(({ field, otherField }) => (otherField ? [field, otherField] : [field])),
  );
}
