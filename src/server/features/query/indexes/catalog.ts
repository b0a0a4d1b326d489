import { createHash } from "node:crypto";
import { fieldReader } from "../../../../core/field.ts";
import type { Json, SyncRecord } from "../../../../core/model.ts";
import { holderOf } from "../../../../core/relations.ts";
import type { CollectionConfig, Container, ContainerConfig } from "../../../store/container.ts";
import { encodeKeys, KEY_FORMAT, storedKey } from "./key.ts";

export interface Index {
  /** Follows from the collection and the fields, so an index that stays declared keeps its entries. */
  id: string;
  collection: string;
  fields: readonly string[];
  unique: boolean;
  valuesOf(record: SyncRecord): (Json | undefined)[];
  keyOf(record: SyncRecord): string;
}

const catalogs = new WeakMap<ContainerConfig["collections"], Map<string, Index[]>>();

/** By collection: the declared indexes, and one for each field in which a relation keeps an id. */
export function indexesOf(config: ContainerConfig): ReadonlyMap<string, readonly Index[]> {
  let catalog = catalogs.get(config.collections);
  if (!catalog) {
    catalog = buildCatalog(config);
    catalogs.set(config.collections, catalog);
  }
  return catalog;
}

const lists = new WeakMap<ContainerConfig["collections"], readonly Index[]>();

export function allIndexes(config: ContainerConfig | undefined): readonly Index[] {
  if (!config) return [];
  const known = lists.get(config.collections);
  if (known) return known;
  const all: Index[] = [];
  for (const indexes of indexesOf(config).values()) all.push(...indexes);
  lists.set(config.collections, all);
  return all;
}

export const INDEX_PART = "index ";

export function partOf({ id }: Index): string {
  return INDEX_PART + id;
}

/** False for an index that a deploy has added, until it has caught up. */
export function isComplete({ catchingUp }: Container, index: Index): boolean {
  return !catchingUp?.has(partOf(index));
}

/** The indexes that a query may read. */
export function completeIndexes(container: Container, collection: string): readonly Index[] {
  const indexes = indexesOf(container.config).get(collection) ?? [];
  return container.catchingUp ? indexes.filter((index) => isComplete(container, index)) : indexes;
}

function buildCatalog({ collections }: ContainerConfig): Map<string, Index[]> {
  const catalog = new Map<string, Index[]>();
  for (const collection of collections) {
    for (const index of declaredBy(collection)) {
      const indexes = catalog.get(index.collection) ?? [];
      const same = indexes.findIndex(({ id }) => id === index.id);
      if (same < 0) indexes.push(index);
      else if (index.unique) indexes[same] = index;
      catalog.set(index.collection, indexes);
    }
  }
  return catalog;
}

const declared = new WeakMap<CollectionConfig, Index[]>();

function declaredBy(collection: CollectionConfig): Index[] {
  const known = declared.get(collection);
  if (known) return known;
  const { name, indexes, relations } = collection;
  const all = [
    ...indexes.map(({ fields, unique }) => defineIndex(name, fields, Boolean(unique))),
    ...relations
      .filter(({ field }) => field !== "id")
      .map((relation) => defineIndex(holderOf(name, relation), [relation.field], false)),
  ];
  declared.set(collection, all);
  return all;
}

function defineIndex(collection: string, fields: readonly string[], unique: boolean): Index {
  const digest = createHash("sha256").update(JSON.stringify([collection, fields]));
  const readers = fields.map(fieldReader);
  const valuesOf = (record: SyncRecord) => readers.map((read) => read(record));
  return {
    id: KEY_FORMAT + digest.digest("base64url").slice(0, 11),
    collection,
    fields,
    unique,
    valuesOf,
    keyOf: (record) => storedKey(encodeKeys(valuesOf(record))),
  };
}
