// What pushing a schema does to a container's configuration. It never touches a record.
import { TidemarkError } from "../../../core/errors.ts";
import type { Relation } from "../../../core/model.ts";
import { withGrant } from "../../access/grants.ts";
import { DEFAULT_SYNC_SETTINGS } from "../../engine/containers/configuration.ts";
import {
  type Container,
  type ContainerConfig,
  collectionConfig,
  type IndexConfig,
  type RowRule,
  withCollection,
} from "../../store/container.ts";
import { hasPlainKey, queryFields } from "./keys.ts";
import { type Model, type ModelSchema, targetOf } from "./schema/model.ts";
import { parseModels } from "./schema/parse.ts";
import { modelsOf, type StoredModels } from "./stored-models.ts";

/** DataStore removes only the rows that it is told about, however long it was away. */
const TOMBSTONE_TTL_SECONDS = 10 * 365 * 24 * 60 * 60;
const OPEN: RowRule[] = [{ allow: "PUBLIC", actions: ["CREATE", "READ", "UPDATE", "DELETE"] }];

export function withModels(container: Container, sdl: string, schema: ModelSchema, open: boolean): ContainerConfig {
  if (container.kind !== "RECORDS") {
    throw new TidemarkError("BAD_INPUT", `Models need a container of kind RECORDS, not ${container.kind}.`);
  }
  const stored = modelsOf(container);
  const former = stored ? parseModels(stored.sdl) : undefined;
  let { config } = container;
  const reached = { PUBLIC: [] as string[], USERS: [] as string[] };
  for (const model of schema.models.values()) {
    const collection = collectionConfig(config, model.name);
    const was = former?.models.get(model.name);
    const rules = rowRules(model, open || schema.open);
    const hadRules = was && rowRules(was, !!(stored?.open || former?.open)).length > 0;
    config = withCollection(config, {
      ...collection,
      rowRules: rules.length > 0 || hadRules ? rules : collection.rowRules,
      indexes: replaced(collection.indexes, former && was ? indexesOf(former, was) : [], indexesOf(schema, model)),
      relations: replaced(
        collection.relations,
        former && was ? relationsOf(former, was) : [],
        relationsOf(schema, model),
      ),
    });
    if (rules.length > 0) reached[rules.some(({ allow }) => allow === "PUBLIC") ? "PUBLIC" : "USERS"].push(model.name);
  }
  for (const kind of ["PUBLIC", "USERS"] as const) {
    const collections = reached[kind];
    config = withGrant(config, { kind, id: null, role: collections.length > 0 ? "EDITOR" : "NONE", collections });
  }

  const { syncSettings } = config;
  if (!stored && syncSettings.tombstoneTtlSeconds === DEFAULT_SYNC_SETTINGS.tombstoneTtlSeconds) {
    config = { ...config, syncSettings: { ...syncSettings, tombstoneTtlSeconds: TOMBSTONE_TTL_SECONDS } };
  }
  const unchanged = stored?.sdl === sdl && stored.open === open;
  const changedAt = unchanged ? stored.changedAt : Math.max(Date.now(), container.lastChangedAt);
  const keyed = [...schema.models.values()].filter((model) => !hasPlainId(model)).map(({ name }) => name);
  return { ...config, models: { format: 1, sdl, open, changedAt, keyed } satisfies StoredModels };
}

/** What the caller may not expect of a schema that can be served. */
export function warningsFor(schema: ModelSchema, open: boolean): string[] {
  return [...schema.models.values()]
    .filter((model) => !model.rules && !open && !schema.open)
    .map(({ name, line }) => `${name} (line ${line}) has no @auth, so the API key and users cannot reach it.`);
}

const hasPlainId = (model: Model): boolean => hasPlainKey(model) && model.key[0] === "id";

/** A mutation that the model turns off must not stay possible through the native API. */
function rowRules(model: Model, open: boolean): RowRule[] {
  const { create, update, delete: remove } = model.operations;
  const served = { CREATE: create.length > 0, UPDATE: update.length > 0, DELETE: remove.length > 0, READ: true };
  const rules = (model.rules ?? (open ? OPEN : []))
    .map((rule) => ({ ...rule, actions: rule.actions?.filter((action) => served[action]) }))
    .filter(({ actions }) => actions?.length);
  return distinct(rules);
}

function indexesOf(schema: ModelSchema, model: Model): IndexConfig[] {
  const links = [...schema.models.values()].flatMap((other) =>
    other.links.filter(({ target }) => target === model.name),
  );
  const keys = [...model.indexes.map(({ fields }) => fields), ...links.map((link) => [...link.other, ...link.sortKey])];
  const needed = keys.filter(([first]) => first !== model.key[0]);
  return distinct(needed.map((fields) => ({ fields: queryFields(model, fields), unique: false })));
}

/** Native relations hold one id in one field, so composite keys have none. DataStore cascades deletes itself. */
function relationsOf(schema: ModelSchema, model: Model): Relation[] {
  return model.links.flatMap((link): Relation[] => {
    const target = targetOf(schema, link);
    const shared = { name: link.name, collection: target.name, onDelete: "KEEP" } as const;
    const [own = "", other = ""] = [link.own[0], link.other[0]];
    if (link.own.length > 1) return [];
    if (link.kind !== "hasMany" && hasPlainKey(target) && other === target.key[0]) {
      return [{ ...shared, kind: "BELONGS_TO", field: own }];
    }
    const kind = link.kind === "hasMany" ? "HAS_MANY" : "HAS_ONE";
    return hasPlainKey(model) && own === model.key[0] ? [{ ...shared, kind, field: other }] : [];
  });
}

/** Swaps what the former schema declared for what the new one does, and keeps what was configured by other means. */
function replaced<Item extends IndexConfig | Relation>(held: Item[], former: Item[], next: Item[]): Item[] {
  const nameOf = (item: Item) => ("name" in item ? item.name : JSON.stringify([item.fields, item.unique]));
  const declared = new Set(former.map((item) => JSON.stringify(item)));
  const own = held.filter((item) => !declared.has(JSON.stringify(item)));
  return [...own, ...next.filter((item) => !own.some((other) => nameOf(other) === nameOf(item)))];
}

function distinct<Item>(items: Item[]): Item[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}
