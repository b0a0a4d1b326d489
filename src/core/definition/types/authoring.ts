// What `defineApp` and `defineServer` ask of their arguments. These types give inline code its parameter types, and
// refuse names that the definition does not have.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { MergeRule } from "../../model.ts";
import type { RelationRule, RowRule } from "../declarations.ts";
import type {
  AppDefinition,
  CollectionDefinition,
  FunctionDefinition,
  MutatorDefinition,
  TemplateDefinition,
} from "./definition.ts";
import type { CheckedArgsOf, CollectionsOf, FunctionsOf, MutatorsOf, ResultOf, TemplateName } from "./infer.ts";
import type { AppHooks, FunctionContext, Transaction } from "./logic.ts";
import type {
  CollectionName,
  Data,
  FieldPath,
  InputOf,
  KeyOf,
  ListField,
  NumberField,
  OutputOf,
  Part,
  RelationName,
} from "./records.ts";

/** The compiler looks for no unknown keys in an argument whose type it infers. */
type NoOtherKeys<Given, Known> = { [Key in Exclude<keyof Given, keyof Known>]: never };

type MergeRuleFor<T, Field> =
  | Exclude<MergeRule, "SUM" | "LIST" | "SET">
  | (Field extends NumberField<T> ? "SUM" : never)
  | (Field extends ListField<T> ? "LIST" | "SET" : never);

interface CheckedCollection<C, Name extends keyof C, T = Data<C, Name>> {
  mergeRules?: {
    [Field in keyof Part<C[Name], "mergeRules">]: Field extends KeyOf<T> ? MergeRuleFor<T, Field> : never;
  };
  indexes?: readonly { fields: readonly (FieldPath<T> | `_${string}`)[]; unique?: boolean }[];
  search?: readonly FieldPath<T>[];
  relations?: Record<string, RelationRule & { collection: CollectionName<C>; through?: CollectionName<C> }>;
  rowRules?: readonly (RowRule & { via?: RelationName<C, Name> | `${RelationName<C, Name>}.${string}` })[];
}

type CheckedCollections<C> = {
  [Name in keyof C]: CollectionDefinition & CheckedCollection<C, Name> & NoOtherKeys<C[Name], CollectionDefinition>;
};

type CheckedCallables<Callables, Known> = {
  [Name in keyof Callables]: NoOtherKeys<Callables[Name], Known> &
    (Callables[Name] extends { returns: infer Schema }
      ? { run?: Returning<InputOf<Schema>>; server?: Returning<InputOf<Schema>> }
      : unknown);
};

type Returning<Result> = (context: never, args: never) => Result | Promise<Result>;

type CheckedTemplates<Templates> = {
  [Name in keyof Templates]: NoOtherKeys<Templates[Name], TemplateDefinition> & {
    collections?: CheckedCollections<Part<Templates[Name], "collections">>;
    mutators?: CheckedCallables<Part<Templates[Name], "mutators">, MutatorDefinition>;
  };
};

/** A type that `App` fails at each name that it does not define. */
export type Checked<App> = NoOtherKeys<App, AppDefinition> & {
  templates: CheckedTemplates<Part<App, "templates">>;
  functions?: CheckedCallables<FunctionsOf<App>, FunctionDefinition>;
};

// biome-ignore lint/suspicious/noExplicitAny: with no schema, the code's own annotation says what it takes
type Unchecked = any;

type Code<Context, Schema> = (context: Context, args: OutputOf<Schema, Unchecked>) => unknown;

type CollectionsIn<Collections, Template> = Collections[Template & keyof Collections];

/**
 * Inline code cannot take its parameter types from the type of the whole definition, which depends on that code. So
 * the parts that hold no code are inferred first, on their own: `Collections` by template, `MutatorArgs` by template
 * and mutator, and `FunctionArgs` by function.
 */
export interface InlineCode<Collections, MutatorArgs, FunctionArgs>
  extends Omit<AppDefinition, "templates" | "functions"> {
  templates: { [Template in keyof Collections]: { collections?: Collections[Template] } & object } & {
    [Template in keyof MutatorArgs]: {
      mutators?: {
        [Name in keyof MutatorArgs[Template]]:
          | Code<Transaction<CollectionsIn<Collections, Template>>, undefined>
          | {
              args?: MutatorArgs[Template][Name];
              returns?: StandardSchemaV1;
              run: Code<Transaction<CollectionsIn<Collections, Template>>, MutatorArgs[Template][Name]>;
              server?: Code<Transaction<CollectionsIn<Collections, Template>>, MutatorArgs[Template][Name]>;
            };
      };
    } & Omit<TemplateDefinition, "collections" | "mutators">;
  };
  functions?: {
    [Name in keyof FunctionArgs]: Omit<FunctionDefinition, "args" | "run"> & {
      args?: FunctionArgs[Name];
      run?: Code<FunctionContext<Collections>, FunctionArgs[Name]>;
    };
  };
}

type Implementation<Context, Callable> = (
  context: Context,
  args: CheckedArgsOf<Callable>,
) => ResultOf<Callable> | Promise<ResultOf<Callable>>;

type AllCollections<App> = { [Template in TemplateName<App>]: CollectionsOf<App, Template> };

export interface ServerCode<App> {
  /** The server's versions, by template and name. They run with the app's rights. */
  mutators?: {
    [Template in TemplateName<App>]?: {
      [Name in keyof MutatorsOf<App, Template>]?: Implementation<
        Transaction<CollectionsOf<App, Template>>,
        MutatorsOf<App, Template>[Name]
      >;
    };
  };
  functions?: {
    [Name in keyof FunctionsOf<App>]?: Implementation<FunctionContext<AllCollections<App>>, FunctionsOf<App>[Name]>;
  };
  hooks?: AppHooks;
}
