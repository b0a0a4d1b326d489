// From the type of a definition, `typeof app`, to the types of its templates, mutators and functions.
import type { AnyCollections, InputOf, OutputOf, Part } from "./records.ts";

type Templates<App> = Part<App, "templates">;
type TemplateOf<App, Name> = Templates<App>[Name & keyof Templates<App>];

export type TemplateName<App> = keyof Templates<App> & string;

/** The `C` of the record types. For no template (`never`), any collection with any fields. */
export type CollectionsOf<App, Template> = [Template] extends [never]
  ? AnyCollections
  : string extends Template
    ? AnyCollections
    : Part<TemplateOf<App, Template>, "collections">;

type PatternsOf<Template> = Part<Template, "aliases", []> extends readonly (infer Pattern)[] ? Pattern : never;
type Patterns<App> = { [Name in TemplateName<App>]: PatternsOf<TemplateOf<App, Name>> }[TemplateName<App>];

type MatchingPrefix<Pattern, Alias> = Pattern extends `${infer Prefix}*`
  ? Alias extends `${Prefix}${string}`
    ? [Prefix, Alias] extends ["", `~${string}`]
      ? never
      : Prefix
    : never
  : never;

type Longest<Prefix extends string, All = Prefix> = Prefix extends unknown
  ? [Extract<Exclude<All, Prefix>, `${Prefix}${string}`>] extends [never]
    ? Prefix
    : never
  : never;

type BestPattern<All, Alias> = Alias extends All ? Alias : `${Longest<MatchingPrefix<All, Alias>>}*`;

type TemplateWith<App, Pattern> = {
  [Name in TemplateName<App>]: [Extract<PatternsOf<TemplateOf<App, Name>>, Pattern>] extends [never] ? never : Name;
}[TemplateName<App>];

/** As `templateOfAlias`. `never` if no template has the alias, or if the alias is just `string`. */
export type TemplateOfAlias<App, Alias extends string> = string extends Alias
  ? never
  : TemplateWith<App, BestPattern<Patterns<App>, Alias>>;

type CodeOf<Callable> = Callable extends { run: infer Code } ? Code : Callable;

/** The parameters of the caller's side: none, or the arguments. */
export type CallParameters<Callable> = Callable extends { args: infer Schema }
  ? undefined extends InputOf<Schema>
    ? [args?: InputOf<Schema>]
    : [args: InputOf<Schema>]
  : CodeOf<Callable> extends (context: never, ...rest: infer Rest) => unknown
    ? Rest
    : [];

/** What the caller passes. */
export type ArgsOf<Callable> = CallParameters<Callable> extends [] ? undefined : CallParameters<Callable>[0];

/** What the code is given: the arguments after their schema. */
export type CheckedArgsOf<Callable> = Callable extends { args: infer Schema } ? OutputOf<Schema> : ArgsOf<Callable>;

export type ResultOf<Callable> = Callable extends { returns: infer Schema }
  ? OutputOf<Schema>
  : CodeOf<Callable> extends (...parameters: never) => infer Result
    ? Awaited<Result>
    : unknown;

export type MutatorsOf<App, Template> = [Template] extends [never]
  ? Record<never, never>
  : Part<TemplateOf<App, Template>, "mutators">;
export type FunctionsOf<App> = Part<App, "functions">;

/** The caller's side of mutators or functions, as in `Calls<MutatorsOf<App, "workspace">>`. */
export type Calls<Callables> = {
  readonly [Name in keyof Callables]: (...args: CallParameters<Callables[Name]>) => Promise<ResultOf<Callables[Name]>>;
};
