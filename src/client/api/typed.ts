// The client's objects as an app's definition types them. Each is its untyped twin, with some members made exact.
// `C` is the `collections` of one template.
import type {
  Calls,
  CollectionsOf,
  FunctionsOf,
  MutatorsOf,
  TemplateName,
  TemplateOfAlias,
} from "../../core/definition/types/infer.ts";
import type * as Exact from "../../core/definition/types/records.ts";
import type { Client } from "./client.ts";
import type {
  Collection,
  EditOptions,
  ItemResult,
  KeyValues,
  RecordChange,
  Records,
  WriteOptions,
} from "./collection.ts";
import type { AnyContainer, Container, OpenOptions, TransactionOptions } from "./container.ts";
import type { AggregateQuery, Group, LiveResult, ModeOption, Query, Selection, Unsubscribe } from "./query.ts";

type Nothing = Record<never, never>;
/** `Loose` with the members of `Strict` in place of its own. */
type Narrowed<Loose, Strict> = Strict & Omit<Loose, keyof Strict>;

export type TypedSelection<C, Name extends keyof C> = Narrowed<Selection, Exact.Selection<C, Name>>;

export type TypedQuery<C, Name extends keyof C, Included = Exact.Include<C, Name>> = Narrowed<
  Query,
  Exact.Query<C, Name, Included>
>;

type Including<C, Name extends keyof C, Included> = TypedQuery<C, Name, Exact.ExactInclude<C, Name, Included>>;

type TypedAggregate<C, Name extends keyof C> = Narrowed<
  AggregateQuery,
  Exact.Selection<C, Name> & {
    groupBy?: readonly Exact.FieldPath<Exact.Data<C, Name>>[];
    field?: Exact.FieldPath<Exact.Data<C, Name>>;
  }
>;

type Condition<C, Name extends keyof C> = { if?: Exact.Where<Exact.Data<C, Name>> };
type Writing<C, Name extends keyof C> = Narrowed<WriteOptions, Condition<C, Name>>;
type Editing<C, Name extends keyof C> = Narrowed<EditOptions<Exact.Data<C, Name>>, Condition<C, Name>>;
type Saved<C, Name extends keyof C> = Promise<Exact.Item<C, Name>>;
type EachSaved<C, Name extends keyof C> = Promise<ItemResult<Exact.Item<C, Name>>[]>;

interface ExactRecords<C, Name extends keyof C> {
  readonly name: Name;
  /** Only for the compiler, which finds `C` by it. */
  readonly "~collections"?: C;

  get<const Included extends Exact.Include<C, Name> = Nothing>(
    id: string,
    options?: ModeOption & { include?: Exact.ExactInclude<C, Name, Included> },
  ): Promise<Exact.ItemWith<C, Name, Included> | undefined>;
  find<const Included extends Exact.Include<C, Name> = Nothing>(
    query?: Including<C, Name, Included>,
  ): Promise<Exact.ItemWith<C, Name, Included>[]>;
  count(query?: TypedSelection<C, Name>): Promise<number>;
  aggregate(query?: TypedAggregate<C, Name>): Promise<Group[]>;
  related<
    Relation extends Exact.RelationName<C, Name>,
    const Included extends Exact.Include<C, Exact.Related<C, Name, Relation>> = Nothing,
  >(
    id: string,
    relation: Relation,
    query?: Including<C, Exact.Related<C, Name, Relation>, Included>,
  ): Promise<Exact.ItemWith<C, Exact.Related<C, Name, Relation>, Included>[]>;

  create(record: Exact.NewItem<C, Name>, options?: ModeOption): Saved<C, Name>;
  update(
    id: string,
    patch: Exact.Patch<C, Name> | ((item: Exact.Item<C, Name>) => Exact.Patch<C, Name>),
    options?: Editing<C, Name>,
  ): Saved<C, Name>;
  upsert(id: string, fields: Exact.Patch<C, Name>, options?: Editing<C, Name>): Saved<C, Name>;
  increment(id: string, amounts: Exact.Amounts<Exact.Data<C, Name>>, options?: Writing<C, Name>): Saved<C, Name>;
  editList<Field extends Exact.ListField<Exact.Data<C, Name>>>(
    id: string,
    field: Field,
    edit: Exact.ListEdit<Exact.ListElement<Exact.Data<C, Name>, Field>>,
    options?: Writing<C, Name>,
  ): Saved<C, Name>;
  delete(id: string, options?: Writing<C, Name>): Promise<boolean>;
  deleteWhere(where: Exact.Where<Exact.Data<C, Name>>, options?: ModeOption): Promise<number>;

  createMany(records: readonly Exact.NewItem<C, Name>[], options?: ModeOption): EachSaved<C, Name>;
  updateMany(patches: readonly (Exact.Patch<C, Name> & { id: string })[], options?: ModeOption): EachSaved<C, Name>;
  upsertMany(records: readonly (Exact.Patch<C, Name> & { id: string })[], options?: ModeOption): EachSaved<C, Name>;
}

export interface TypedRecords<C, Name extends keyof C>
  extends ExactRecords<C, Name>,
    Omit<Records<Exact.Data<C, Name>>, keyof ExactRecords<C, Name>> {}

interface ExactCollection<C, Name extends keyof C> extends ExactRecords<C, Name> {
  observe<const Included extends Exact.Include<C, Name> = Nothing>(
    query: Including<C, Name, Included>,
    listener: (result: LiveResult<Exact.ItemWith<C, Name, Included>>) => void,
  ): Unsubscribe;
  onChange(listener: (change: RecordChange<Exact.Data<C, Name>>) => void): Unsubscribe;
  isComplete(query?: TypedSelection<C, Name>): boolean;
}

/** It has no `configure`: the definition holds its settings. */
export interface TypedCollection<C, Name extends keyof C>
  extends ExactCollection<C, Name>,
    Omit<Collection<Exact.Data<C, Name>>, keyof ExactCollection<C, Name> | "configure"> {}

export interface TypedTransaction<C> {
  collection<Name extends Exact.CollectionName<C>>(name: Name): TypedRecords<C, Name>;
}

export type TypedScope<C> = { [Name in Exact.CollectionName<C>]?: true | Exact.Where<Exact.Data<C, Name>> } & {
  "tidemark:attachments"?: true;
};

/** The values of a KEY_VALUE template, from the schema of its `entries`. */
export type EntryValue<C> = C extends { entries: unknown } ? ValueIn<Exact.Data<C, "entries">> : unknown;
type ValueIn<Entry> = Entry extends { value: infer Value } ? Value : unknown;

export interface TypedContainer<App, Template, C = CollectionsOf<App, Template>> extends AnyContainer {
  /** Each runs at once on the device, and resolves to its result there once the call is on disk. */
  readonly mutate: Calls<MutatorsOf<App, Template>>;
  collection<Name extends Exact.CollectionName<C>>(name: Name, options?: ModeOption): TypedCollection<C, Name>;
  keyValues<Value extends EntryValue<C> = EntryValue<C>>(options?: ModeOption): KeyValues<Value>;
  transaction<R>(run: (transaction: TypedTransaction<C>) => R | Promise<R>, options?: TransactionOptions): Promise<R>;
  setScope(scope: TypedScope<C> | null): Promise<void>;
}

/** `scope` keeps any values of its own that are not lists of collections. */
export type TypedOpenOptions<C> = Omit<OpenOptions, "template" | "scope"> & {
  scope?: TypedScope<C> | Extract<OpenOptions["scope"], string | null>;
};

type OpenedAs<App, Template> = [Template] extends [never] ? Container : TypedContainer<App, Template>;

export interface AppClient<App> extends Omit<Client, "open" | "create" | "acceptInvitation"> {
  acceptInvitation<Template extends TemplateName<App>>(
    invitation: string,
    options: TypedOpenOptions<CollectionsOf<App, NoInfer<Template>>> & { template: Template },
  ): Promise<TypedContainer<App, Template>>;
  acceptInvitation(invitation: string, options?: OpenOptions): Promise<Container>;
  /** The app's functions. They run on the server, so they need a network. */
  readonly functions: Calls<FunctionsOf<App>>;
  /** For an id, or an alias that is only known to be a string. */
  open<Template extends TemplateName<App>>(
    container: string,
    options: TypedOpenOptions<CollectionsOf<App, NoInfer<Template>>> & { template: Template },
  ): Promise<TypedContainer<App, Template>>;
  /** Typed by the template that has the alias, and untyped if none has. */
  open<const Alias extends string>(
    container: Alias,
    options?: TypedOpenOptions<CollectionsOf<App, TemplateOfAlias<App, Alias>>>,
  ): Promise<OpenedAs<App, TemplateOfAlias<App, Alias>>>;
  /** Creates a container from a template, and opens it. */
  create<Template extends TemplateName<App>>(
    options: Omit<TypedOpenOptions<CollectionsOf<App, NoInfer<Template>>>, "create"> & { template: Template },
  ): Promise<TypedContainer<App, Template>>;
}
