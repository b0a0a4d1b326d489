import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Limits } from "../../../core/limits.ts";
import type { FieldRule, Relation } from "../../../core/model.ts";
import { checkName, compareStrings } from "../../../core/values.ts";
import {
  type CollectionConfig,
  type ContainerConfig,
  collectionConfig,
  withCollection,
} from "../../store/container.ts";
import { collectionCounts } from "../../store/containers.ts";
import { countLive } from "../../store/query/collection-rows.ts";
import type { ReadTransaction } from "../../store/store.ts";
import { type Given, withGiven } from "./configuration.ts";
import type { Opened } from "./directory.ts";

export type CollectionInput = Given<
  Pick<CollectionConfig, "conflictStrategy" | "mergeRules" | "schema" | "rowRules" | "attachments"> & {
    indexes: { fields: string[]; unique?: boolean | null }[];
    relations: (Omit<Relation, "onDelete"> & Given<Pick<Relation, "onDelete">>)[];
  }
>;

export interface CollectionView extends CollectionConfig {
  opened: Opened;
  /** Undefined where row rules hide some records, so that the readable ones must be counted. */
  count: number | undefined;
}

/** Schemas, indexes, relations and row rules are checked by the stages that use them. */
export function withCollectionInput(
  config: ContainerConfig,
  name: string,
  input: CollectionInput,
  limits: Limits,
): ContainerConfig {
  checkName(name, "A collection name", limits);
  checkMergeRules(input.mergeRules ?? [], limits);
  const current = collectionConfig(config, name);
  const { conflictStrategy = current.conflictStrategy, schema = current.schema, mergeRules, rowRules } = input;
  const indexes = input.indexes?.map(({ fields, unique }) => ({ fields, unique: unique ?? false }));
  const relations = input.relations?.map((relation) => ({ ...relation, onDelete: relation.onDelete ?? "KEEP" }));
  const lists = withGiven(current, { mergeRules, rowRules, indexes, relations, attachments: input.attachments });
  return withCollection(config, { ...lists, conflictStrategy, schema });
}

function checkMergeRules(rules: readonly FieldRule[], limits: Limits): void {
  const seen = new Set<string>();
  for (const { field } of rules) {
    checkName(field, "A merge rule's field", limits);
    if (seen.has(field)) throw new TidemarkError("BAD_INPUT", `Field ${quote(field)} has two merge rules. Keep one.`);
    seen.add(field);
  }
}

/** For an OWNER, who may read every record. */
export async function describeCollection(tx: ReadTransaction, opened: Opened, name: string): Promise<CollectionView> {
  const { id, config } = opened.container;
  return { ...collectionConfig(config, name), opened, count: await countLive({ tx, container: id, collection: name }) };
}

/** The collections that hold records or have been configured, as far as the caller may know of them. */
export async function describeCollections(tx: ReadTransaction, opened: Opened): Promise<CollectionView[]> {
  const { container, rights } = opened;
  const configured = new Map(container.config.collections.map((collection) => [collection.name, collection]));
  const counts = new Map(container.config.collections.map(({ name }) => [name, 0]));
  for (const { name, count } of await collectionCounts(tx, container.id)) if (count > 0) counts.set(name, count);
  return [...counts]
    .filter(([name]) => rights.readsAny(name))
    .sort(([a], [b]) => compareStrings(a, b))
    .map(([name, count]) => ({
      ...(configured.get(name) ?? collectionConfig({ ...container.config, collections: [] }, name)),
      opened,
      count: rights.readsAll(name) ? count : undefined,
    }));
}
