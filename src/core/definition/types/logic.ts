// What mutators, functions and hooks are given. Values are native: bigint, Date and Uint8Array.
import type { ContainerKind, Op, Role } from "../../model.ts";
import type {
  Amounts,
  AnyCollections,
  CollectionName,
  Data,
  ExactInclude,
  Fields,
  Include,
  Item,
  ItemWith,
  ListEdit,
  ListElement,
  ListField,
  NewItem,
  Patch,
  Query,
  Selection,
} from "./records.ts";

type Nothing = Record<never, never>;

export interface CollectionReader<C = AnyCollections, Name extends keyof C = keyof C> {
  get<const Included extends Include<C, Name> = Nothing>(
    id: string,
    options?: { include?: ExactInclude<C, Name, Included> },
  ): Promise<ItemWith<C, Name, Included> | undefined>;
  find<const Included extends Include<C, Name> = Nothing>(
    query?: Query<C, Name, ExactInclude<C, Name, Included>>,
  ): Promise<ItemWith<C, Name, Included>[]>;
  count(query?: Selection<C, Name>): Promise<number>;
}

export interface CollectionWriter<C = AnyCollections, Name extends keyof C = keyof C>
  extends CollectionReader<C, Name> {
  /** In a mutator, a record with no id gets `tx.newId()`. */
  create(record: NewItem<C, Name>): Promise<Item<C, Name>>;
  update(id: string, patch: Patch<C, Name>): Promise<Item<C, Name>>;
  upsert(id: string, fields: Patch<C, Name>): Promise<Item<C, Name>>;
  increment(id: string, amounts: Amounts<Data<C, Name>>): Promise<Item<C, Name>>;
  editList<Field extends ListField<Data<C, Name>>>(
    id: string,
    field: Field,
    edit: ListEdit<ListElement<Data<C, Name>, Field>>,
  ): Promise<Item<C, Name>>;
  /** Resolves to false if there was no such record. */
  delete(id: string): Promise<boolean>;
}

export interface Caller {
  appId: string;
  /** Null for the admin, an app's secret, a schedule and a caller with only the app's key. */
  subject: string | null;
  groups: string[];
  claims: Readonly<Fields>;
  /** The version of the definition that the caller runs, if it named one. */
  appVersion: number | null;
}

export interface ContainerCaller extends Caller {
  role: Role;
}

/** A mutator's view of its container. Reads see its own writes, and the writes are kept all together or not at all. */
export interface Transaction<C = AnyCollections> {
  collection<Name extends CollectionName<C>>(name: Name): CollectionWriter<C, Name>;
  /** On a device, what it last learned of its user. */
  readonly caller: ContainerCaller;
  readonly side: "device" | "server";
  /** When the call was made, by the caller's clock. The same in every run of the call, so not to be trusted. */
  now(): Date;
  /** The first, second and later ids are the same in every run of the call. */
  newId(): string;
}

/** A container as a function sees it. Each write is a commit of its own. */
export interface OpenedContainer<C = AnyCollections> {
  readonly id: string;
  readonly alias: string | null;
  collection<Name extends CollectionName<C>>(name: Name): CollectionWriter<C, Name>;
  /** Runs `work` as a mutator is run: atomically, while other writes to the container wait. */
  transaction<Result>(work: (tx: Transaction<C>) => Result | Promise<Result>): Promise<Result>;
}

/** `Templates` maps each template's name to its collections. */
export interface AppData<Templates = Record<string, AnyCollections>> {
  /** Fails unless the container with this id or alias follows the template. */
  open<Name extends keyof Templates & string>(template: Name, ref: string): Promise<OpenedContainer<Templates[Name]>>;
  containers<Name extends keyof Templates & string>(template: Name): AsyncIterable<OpenedContainer<Templates[Name]>>;
}

/** Its own `open` and `containers` have the caller's rights. A schedule's caller is the app. */
export interface FunctionContext<Templates = Record<string, AnyCollections>> extends AppData<Templates> {
  readonly caller: Caller;
  readonly asApp: AppData<Templates>;
  /** Aborts when the call runs out of time, or the server stops. */
  readonly signal: AbortSignal;
}

// biome-ignore lint/suspicious/noExplicitAny: a hook sees every collection, and knows its own fields
export type LooseFields = Record<string, any>;

export interface HookRecord {
  /** A tombstone has its last fields. */
  data: LooseFields;
  _version: number;
  _deleted: boolean;
  _createdAt: number;
  _lastChangedAt: number;
}

export interface HookContext {
  container: { id: string; alias: string | null; appId: string; kind: ContainerKind; template: string | null };
  caller: ContainerCaller;
  deviceId: string | null;
  /** Reads the container with the app's rights. */
  read(collection: string): CollectionReader<AnyCollections, string>;
}

export interface BeforeWriteEvent extends HookContext {
  action: "create" | "update" | "delete";
  collection: string;
  id: string;
  /** Undefined for a creation. */
  before: LooseFields | undefined;
  /** The fields as they will be, after any merge. For a deletion, the last fields. */
  data: LooseFields;
}

export interface ConflictEvent extends HookContext {
  collection: string;
  id: string;
  server: HookRecord;
  change: { op: Op; _version: number; set: LooseFields; unset: string[]; increment: LooseFields; base: LooseFields };
}

export interface AfterCommitEvent extends HookContext {
  revision: number;
  writes: { collection: string; id: string; before: HookRecord | undefined; after: HookRecord }[];
}

// biome-ignore lint/suspicious/noConfusingVoidType: a hook need not return anything
type Answer<Value> = Value | void | Promise<Value | void>;

/** The hooks of a hooks file, for one app. */
export interface AppHooks {
  beforeWrite?(event: BeforeWriteEvent): Answer<LooseFields>;
  resolveConflict?(event: ConflictEvent): Answer<LooseFields | "server" | "client" | "merge" | "reject">;
  afterCommit?(event: AfterCommitEvent): unknown;
}
