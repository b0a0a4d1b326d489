// The types of records and queries, from a template's collections. `C` is always the `collections` of one template.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Filter } from "../../model.ts";

/** The fields of a record whose type the app did not name. */
export type Fields = Record<string, unknown>;

/** The collections of a container that follows no known template. */
export type AnyCollections = Record<string, unknown>;

export interface RecordMeta {
  id: string;
  _version: number;
  _createdAt: number;
  _lastChangedAt: number;
  /** The subject of the user who created it, if one did. Not enumerable, so a copy made by spreading lacks it. */
  _createdBy?: string | null;
}

export type InputOf<Schema, Otherwise = unknown> = Schema extends StandardSchemaV1
  ? StandardSchemaV1.InferInput<Schema>
  : Otherwise;
export type OutputOf<Schema, Otherwise = unknown> = Schema extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<Schema>
  : Otherwise;

/** `Whole[Key]`, or `Otherwise` if the definition leaves that part out. */
export type Part<Whole, Key extends string, Otherwise = Record<never, never>> = Key extends keyof Whole
  ? NonNullable<Whole[Key]>
  : Otherwise;

/** The keys of every member of a union. */
export type KeyOf<T> = T extends unknown ? keyof T & string : never;
type ValueAt<T, Key> = T extends unknown ? (Key extends keyof T ? T[Key] : never) : never;
type WithoutId<T> = { [Key in keyof T as Key extends "id" ? never : Key]: T[Key] };

export type CollectionName<C> = keyof C & string;

/** A record's fields as they are stored and read: defaults are there. */
export type Data<C, Name extends keyof C> = OutputOf<Part<C[Name], "schema", undefined>, Fields>;
/** A record's fields as they are written: those with a default may be left out. */
export type InputData<C, Name extends keyof C> = InputOf<Part<C[Name], "schema", undefined>, Fields>;

export type Item<C, Name extends keyof C> = Data<C, Name> & RecordMeta;
export type NewItem<C, Name extends keyof C> = WithoutId<InputData<C, Name>> & { id?: string };
/** `undefined` removes a field, so only one that may be missing takes it under `exactOptionalPropertyTypes`. */
export type Patch<C, Name extends keyof C> = Partial<WithoutId<InputData<C, Name>>>;

type FieldsHolding<T, Kind> = {
  [Key in KeyOf<T>]: unknown extends ValueAt<T, Key> ? Key : NonNullable<ValueAt<T, Key>> extends Kind ? Key : never;
}[KeyOf<T>];

export type NumberField<T> = FieldsHolding<T, number | bigint>;
export type ListField<T> = FieldsHolding<T, readonly unknown[]>;
export type ListElement<T, Field> = ElementOf<NonNullable<ValueAt<T, Field>>>;
type ElementOf<List> = List extends readonly (infer Element)[] ? Element : unknown;

type Amount<Value> = unknown extends Value ? number | bigint : NonNullable<Value> extends bigint ? bigint : number;
export type Amounts<T> = [NumberField<T>] extends [never]
  ? Record<string, never>
  : { [Field in NumberField<T>]?: Amount<ValueAt<T, Field>> };

type Scalar = string | number | boolean | bigint | null | Date | Uint8Array;
type NestedField<T> = Exclude<KeyOf<T>, FieldsHolding<T, Scalar>> | FieldsHolding<T, never>;
type DottedPath<T> = `${NestedField<T>}.${string}`;

/** A field's name, or a dotted path into a field that has parts. */
export type FieldPath<T> = KeyOf<T> | keyof RecordMeta | DottedPath<T>;

type Contained<Value> = unknown extends Value
  ? unknown
  : Value extends readonly (infer Element)[]
    ? Element
    : Value extends string
      ? string
      : never;

export interface Operators<Value = unknown> {
  eq?: Value | null;
  ne?: Value | null;
  lt?: Value;
  le?: Value;
  gt?: Value;
  ge?: Value;
  between?: readonly [Value, Value];
  in?: readonly (Value | null)[];
  beginsWith?: unknown extends Value ? string : Value extends string ? string : never;
  contains?: Contained<Value>;
  notContains?: Contained<Value>;
  exists?: boolean;
}

type Term<Value> = unknown extends Value ? Operators | Scalar : Operators<Value> | Extract<Value, Scalar>;

/** Every part must hold. A bare value stands for `{ eq: value }`. */
export type Where<T> = string extends keyof T
  ? Fields
  : { [Key in KeyOf<T> | keyof RecordMeta]?: Term<ValueAt<T & RecordMeta, Key>> } & {
      [Path in DottedPath<T>]: Term<unknown>;
    } & { and?: readonly Where<T>[]; or?: readonly Where<T>[]; not?: Where<T> };

export type Order<T> = { [Path in FieldPath<T>]?: "asc" | "desc" };

export interface Selection<C, Name extends keyof C> {
  where?: Where<Data<C, Name>>;
  /** A filter as the GraphQL API takes it. It holds together with `where`. */
  filter?: Filter;
}

export interface Query<C, Name extends keyof C, Included = Include<C, Name>> extends Selection<C, Name> {
  sort?: Order<Data<C, Name>> | readonly Order<Data<C, Name>>[];
  skip?: number;
  limit?: number;
  include?: Included;
}

type Relations<C, Name extends keyof C> = string extends keyof C ? Fields : Part<C[Name], "relations">;
export type RelationName<C, Name extends keyof C> = keyof Relations<C, Name> & string;
type RelationOf<C, Name extends keyof C, Relation> = ValueAt<Relations<C, Name>, Relation>;

/** The name of the collection that a relation leads to. */
export type Related<C, Name extends keyof C, Relation> = keyof C &
  Part<RelationOf<C, Name, Relation>, "collection", string>;

export type Include<C, Name extends keyof C> = {
  [Relation in RelationName<C, Name>]?: true | Query<C, Related<C, Name, Relation>>;
};

/** An inferred `include` gets no check for unknown keys from the compiler, so this one refuses them. */
export type ExactInclude<C, Name extends keyof C, Included> = Included &
  NoInfer<{
    [Relation in keyof Included]: Relation extends RelationName<C, Name>
      ? ExactQuery<C, Related<C, Name, Relation>, Included[Relation]>
      : never;
  }>;

type ExactQuery<C, Name extends keyof C, Given> = Given extends object
  ? {
      [Key in keyof Given]: Key extends "include"
        ? ExactInclude<C, Name, Given[Key]>
        : Key extends "where" | "sort"
          ? Given[Key] extends readonly unknown[]
            ? unknown
            : Record<Exclude<keyof Given[Key], FieldPath<Data<C, Name>> | "and" | "or" | "not">, never>
          : Key extends keyof Query<C, Name>
            ? unknown
            : never;
    }
  : unknown;

type OneOrMany<Kind, Found> = Kind extends "BELONGS_TO" | "HAS_ONE"
  ? Found | null
  : Kind extends "HAS_MANY" | "MANY_TO_MANY"
    ? Found[]
    : unknown;

/** An item with the relations that `include` names. */
export type ItemWith<C, Name extends keyof C, Included> = [keyof Included] extends [never]
  ? Item<C, Name>
  : Item<C, Name> & {
      -readonly [Relation in keyof Included]: OneOrMany<
        Part<RelationOf<C, Name, Relation>, "kind", unknown>,
        ItemWith<C, Related<C, Name, Relation>, Part<Included[Relation], "include">>
      >;
    };

export type ListEdit<Element = unknown> =
  { insert: readonly Element[]; at?: number } | { remove: number; count?: number } | { move: number; to: number };
