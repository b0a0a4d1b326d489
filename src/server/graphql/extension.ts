// The public types of `extendSchema`. They name nothing of the server's insides, so that those stay free to change.
import type SchemaBuilder from "@pothos/core";
import type { OutputRef } from "@pothos/core";
import type { Change, Filter, Json, JsonObject, Sort, SyncRecord } from "../../core/model.ts";

export interface ResolverCaller {
  /** The admin key, an app's secret, a user's token, or an app's key alone. */
  readonly kind: "ADMIN" | "APP" | "USER" | "PUBLIC";
  readonly appId: string;
  /** Null unless the caller is a user. */
  readonly subject: string | null;
  readonly groups: readonly string[];
  readonly claims: Readonly<JsonObject>;
}

/** A copy of a record. Values are in their JSON form, as in the API. */
export interface DataRecord extends SyncRecord {
  /** The container's id. */
  container: string;
}

export interface FindOptions {
  filter?: Filter | null | undefined;
  sort?: readonly Sort[] | null | undefined;
  /** 100 unless given. */
  first?: number | null | undefined;
  /** The cursor of the page before. */
  after?: string | null | undefined;
}

export interface DataPage {
  items: DataRecord[];
  cursor: string | null;
  hasMore: boolean;
}

export interface DataCommit {
  revision: number;
  /** One for each change. */
  records: DataRecord[];
}

/** Reads and writes as the caller, under its roles, row rules and quotas. `container` is an id or an alias. */
export interface DataAccess {
  /** Null for a record that is missing, deleted or hidden from the caller. */
  get(container: string, collection: string, id: string): Promise<DataRecord | null>;
  find(container: string, collection: string, options?: FindOptions): Promise<DataPage>;
  count(container: string, collection: string, filter?: Filter | null): Promise<number>;
  /** All of the changes or none. With `baseRevision`, CONFLICT unless the container is still at that revision. */
  commit(container: string, changes: readonly Change[], options?: { baseRevision?: number }): Promise<DataCommit>;
}

export interface ResolverContext {
  caller: ResolverCaller;
  data: DataAccess;
}

export interface SchemaTypes<Context extends object> {
  Context: Context;
  DefaultFieldNullability: false;
  Scalars: {
    ID: { Input: string; Output: string };
    JSON: { Input: Json; Output: unknown };
    Timestamp: { Input: number; Output: number };
    Count: { Input: number; Output: number };
  };
}

/** A Pothos builder. Fields are non-null, and arguments optional, unless they say otherwise. */
export type TidemarkBuilder = InstanceType<typeof SchemaBuilder<SchemaTypes<ResolverContext>>>;

/** The schema's own types that an added field can return. */
export interface BuiltInTypes {
  /** For records just as `data` gave them: a copy of one cannot be resolved. */
  Record: OutputRef<DataRecord>;
}

export type ExtendSchema = (builder: TidemarkBuilder, types: BuiltInTypes) => void;
