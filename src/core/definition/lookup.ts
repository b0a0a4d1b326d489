// Reads a definition or its declarations. Small enough for a browser.
import type { ConflictStrategy, FieldRule, Relation } from "../model.ts";
import type { ByName, CollectionRules, FirstGrant, RowRule } from "./declarations.ts";
import type { AppDefinition, FunctionDefinition, MutatorDefinition } from "./types/definition.ts";
import type { FunctionContext, Transaction } from "./types/logic.ts";

export const DEFAULT_APP = "default";

export function named<Value>(values: ByName<Value> | undefined, name: string): Value | undefined {
  return values && Object.hasOwn(values, name) ? values[name] : undefined;
}

/** A `*` ends a pattern, and stands for any text. Only a pattern that starts with `~` matches a personal alias. */
export function matchesAlias(pattern: string, alias: string): boolean {
  if (!pattern.endsWith("*")) return pattern === alias;
  return alias.startsWith(pattern.slice(0, -1)) && pattern.startsWith("~") === alias.startsWith("~");
}

/** The name of the template that an alias follows. An exact alias wins, then the longest pattern. */
export function templateOfAlias(
  app: { templates: ByName<{ aliases?: readonly string[] }> },
  alias: string,
): string | undefined {
  let best: { name: string; length: number } | undefined;
  for (const [name, { aliases = [] }] of Object.entries(app.templates)) {
    for (const pattern of aliases) {
      if (!matchesAlias(pattern, alias)) continue;
      if (!pattern.endsWith("*")) return name;
      if (!best || pattern.length > best.length) best = { name, length: pattern.length };
    }
  }
  return best?.name;
}

/** A collection's rules as lists, the way that a container's configuration holds them. */
export interface ListedRules {
  conflictStrategy: ConflictStrategy | null;
  mergeRules: FieldRule[];
  indexes: { fields: string[]; unique: boolean }[];
  relations: (Relation & { allowedByParent?: boolean })[];
  rowRules: RowRule[];
}

export function listRules(collection: CollectionRules): ListedRules {
  const { conflictStrategy = null, mergeRules = {}, indexes = [], relations = {}, rowRules = [] } = collection;
  return {
    conflictStrategy,
    mergeRules: Object.entries(mergeRules).map(([field, rule]) => ({ field, rule })),
    indexes: indexes.map(({ fields, unique = false }) => ({ fields: [...fields], unique })),
    relations: Object.entries(relations).map(([name, rule]) => ({ name, ...rule, onDelete: rule.onDelete ?? "KEEP" })),
    rowRules: [...rowRules],
  };
}

/** A grant's holder, as the API names one. */
export function principalOf({ to }: FirstGrant): {
  kind: "PUBLIC" | "USERS" | "GROUP" | "SUBJECT" | "APP";
  id: string | null;
} {
  if (typeof to === "string") return { kind: to, id: null };
  if ("group" in to) return { kind: "GROUP", id: to.group };
  return "subject" in to ? { kind: "SUBJECT", id: to.subject } : { kind: "APP", id: to.app };
}

export type Mutator = MutatorDefinition<(tx: Transaction, args: unknown) => unknown>;
export type AppFunction = FunctionDefinition<(context: FunctionContext, args: unknown) => unknown>;

/** A mutator in its long form, however it was written. Check the arguments with `args` before you run it. */
export function mutatorOf(app: AppDefinition, template: string, name: string): Mutator | undefined {
  const mutator = named(named(app.templates, template)?.mutators, name);
  return (typeof mutator === "function" ? { run: mutator } : mutator) as Mutator | undefined;
}

export function functionOf(app: AppDefinition, name: string): AppFunction | undefined {
  return named(app.functions, name) as AppFunction | undefined;
}
