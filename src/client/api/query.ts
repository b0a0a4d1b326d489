import type { Filter } from "../../core/model.ts";

/** The fields of a record whose type the app did not name. */
export type Fields = Record<string, unknown>;

export interface RecordMeta {
  id: string;
  /** With unsent edits, the version that the record will have if nobody else writes to it first. */
  _version: number;
  /** Milliseconds since 1970: by the server's clock once synced, by the device's until then. */
  _createdAt: number;
  _lastChangedAt: number;
}

export interface Creator {
  /** The subject of the user who created it, or null. Not enumerable, so a copy made by spreading lacks it. */
  _createdBy?: string | null;
}

/** A record as the app sees it. */
export type Item<T = Fields> = T & RecordMeta & Omit<Creator, keyof T>;

export interface Operators<V = unknown> {
  eq?: V | null;
  ne?: V | null;
  lt?: V;
  le?: V;
  gt?: V;
  ge?: V;
  between?: readonly [V, V];
  in?: readonly (V | null)[];
  beginsWith?: string;
  contains?: unknown;
  notContains?: unknown;
  exists?: boolean;
}

type Scalar = string | number | boolean | bigint | null | Date | Uint8Array;
type Term<V> = unknown extends V ? Operators | Scalar : Operators<V> | Extract<V, Scalar>;
type DottedPath = `${string}.${string}`;

/** A field's name, or a dotted path into it. */
export type FieldPath<T> = (keyof Item<T> & string) | DottedPath;

/** Every part must hold. A bare value stands for `{ eq: value }`. */
export type Where<T = Fields> = string extends keyof T
  ? Fields
  : { [K in keyof Item<T>]?: Term<Item<T>[K]> } & {
      [path: DottedPath]: Term<unknown>;
      and?: readonly Where<T>[];
      or?: readonly Where<T>[];
      not?: Where<T>;
    };

export type Order<T = Fields> = { [K in FieldPath<T>]?: "asc" | "desc" };

export type Mode = "local-first" | "network-first" | "cache-then-network" | "network-only";

export interface ModeOption {
  mode?: Mode;
}

export interface Selection<T = Fields> extends ModeOption {
  where?: Where<T>;
  /** A filter as the GraphQL API takes it. It holds together with `where`. */
  filter?: Filter;
}

/** Relations to attach to each record, by name: a record or null for to-one, an array for to-many. */
export type Include = Record<string, true | Omit<Query, "mode">>;

export interface Query<T = Fields> extends Selection<T> {
  /** Ties, and queries without a sort, are ordered by id. */
  sort?: Order<T> | readonly Order<T>[];
  skip?: number;
  limit?: number;
  include?: Include;
}

export interface AggregateQuery<T = Fields> extends Selection<T> {
  groupBy?: readonly FieldPath<T>[];
  /** The field that `sum`, `min`, `max` and `avg` are taken of. */
  field?: FieldPath<T>;
}

export interface Group {
  group: Fields;
  count: number;
  sum: number | bigint | null;
  min: unknown;
  max: unknown;
  avg: number | null;
}

export interface LiveResult<T = Fields> {
  /** A record that did not change is the same object as in the previous result. Do not modify them. */
  items: Item<T>[];
  /** How many records match, before `skip` and `limit`. */
  total: number;
  /** False while matching records may be missing: before the first sync ends, or outside the scope. */
  complete: boolean;
  source: "local" | "network";
  /** Why the server could not be asked, in a mode that asks it. */
  error?: Error;
}

export type Unsubscribe = () => void;
