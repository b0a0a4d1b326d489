import type {
  AppClient,
  EntryValue,
  TypedCollection,
  TypedContainer,
  TypedQuery,
  TypedSelection,
} from "../../client/index.ts";
import type { CollectionsOf, TemplateName } from "../../core/definition/types/infer.ts";
import type {
  CollectionName,
  Data,
  ExactInclude,
  Include,
  Item,
  ItemWith,
} from "../../core/definition/types/records.ts";
import { type Draft, useDraft } from "./draft.ts";
import { useClient, useCollection, useContainer } from "./provider.ts";
import { type QueryResult, useCount, useEntries, useQuery, useRecord, useRecordIds } from "./records.ts";

/** A collection's name, or the collection itself, which may have a mode. */
type Source<C, Name extends keyof C> = Name | TypedCollection<C, Name>;

export interface TemplateHooks<App, Template, C = CollectionsOf<App, Template>> {
  useClient(): AppClient<App>;
  useContainer(): TypedContainer<App, Template>;
  /** The template's mutators. The same object on every render. */
  useMutate(): TypedContainer<App, Template>["mutate"];
  useCollection<Name extends CollectionName<C>>(collection: Name): TypedCollection<C, Name>;
  useQuery<Name extends CollectionName<C>, const Included extends Include<C, Name> = Record<never, never>>(
    collection: Source<C, Name>,
    query?: TypedQuery<C, NoInfer<Name>, ExactInclude<C, NoInfer<Name>, Included>>,
  ): QueryResult<ItemWith<C, Name, Included>>;
  useRecordIds<Name extends CollectionName<C>>(
    collection: Source<C, Name>,
    query?: TypedQuery<C, NoInfer<Name>>,
  ): string[];
  useCount<Name extends CollectionName<C>>(
    collection: Source<C, Name>,
    selection?: TypedSelection<C, NoInfer<Name>>,
  ): number;
  useRecord<Name extends CollectionName<C>>(
    collection: Source<C, Name>,
    id: string | undefined,
  ): Item<C, Name> | undefined;
  useDraft<Name extends CollectionName<C>>(collection: Source<C, Name>, id: string | undefined): Draft<Data<C, Name>>;
  useEntries(prefix?: string): ReadonlyMap<string, EntryValue<C>>;
}

function useMutate(): unknown {
  const container = useContainer();
  if ("mutate" in container) return container.mutate;
  throw new Error("useMutate needs a client that has the app's definition: connect({ url, token, app }).");
}

const HOOKS = {
  useClient,
  useContainer,
  useMutate,
  useCollection,
  useQuery,
  useRecordIds,
  useCount,
  useRecord,
  useDraft,
  useEntries,
} satisfies Record<keyof TemplateHooks<unknown, never>, unknown>;

/** The hooks that read a container, typed by a template. Use them under a provider of a container that follows it. */
export function hooksFor<App, Template extends TemplateName<App>>(
  _app: App,
  _template: Template,
): TemplateHooks<App, Template> {
  return HOOKS as never;
}
