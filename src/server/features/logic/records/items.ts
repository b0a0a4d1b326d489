// Records as an app's code gets them: copies with native values, and the relations that it asked to include.
import type { Fields } from "../../../../core/definition/types/records.ts";
import { CREATOR_FIELD } from "../../../../core/field.ts";
import { limitExceeded } from "../../../../core/limits.ts";
import type { Filter, Json, JsonObject, Relation } from "../../../../core/model.ts";
import { idsThrough, type Link, linkFrom } from "../../../../core/relations.ts";
import { compileSort } from "../../../../core/sort.ts";
import { decodeFields, setField } from "../../../../core/values.ts";
import { allOf, planOf, type QueryPlan } from "../../../../core/where.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { relationNamed } from "../../query/relations/related.ts";
import type { Reads } from "./reads.ts";

const DEEPEST_INCLUDE = 16;
/** Well within what a filter's `in` may hold. */
const IDS_AT_ONCE = 500;

export interface Search {
  plan: QueryPlan;
  includes: Includes;
}

type Includes = [relation: string, search: Search][];

export function searchOf(query: { include?: unknown }, depth = 0): Search {
  return { plan: planOf(query as Parameters<typeof planOf>[0]), includes: includesOf(query.include, depth) };
}

export function includesOf(include: unknown, depth = 0): Includes {
  if (depth > DEEPEST_INCLUDE) throw limitExceeded("includeDepth", `"include" may nest ${DEEPEST_INCLUDE} deep.`);
  return Object.entries(include ?? {}).map(([name, query]) => [name, searchOf(query === true ? {} : query, depth + 1)]);
}

export function itemOf({ id, data, _version, _createdAt, _createdBy, _lastChangedAt }: StoredRecord): Fields {
  const item = { id, ...decodeFields(data), _version, _createdAt, _lastChangedAt };
  // Not enumerable, as on a device, so that a copy of the item stores no such field.
  return Object.hasOwn(item, CREATOR_FIELD) ? item : Object.defineProperty(item, CREATOR_FIELD, { value: _createdBy });
}

export async function findItems(reads: Reads, collection: string, { plan, includes }: Search): Promise<Fields[]> {
  return itemsOf(reads, await reads.find(collection, plan), includes);
}

export async function withIncluded(reads: Reads, record: StoredRecord, includes: Includes): Promise<Fields> {
  const item = itemOf(record);
  for (const [name, search] of includes) {
    const relation = relationNamed(reads.opened.container, record.collection, name);
    const isToOne = relation.kind === "BELONGS_TO" || relation.kind === "HAS_ONE";
    const plan = isToOne ? { ...search.plan, limit: Math.min(search.plan.limit, 1) } : search.plan;
    const link = linkFrom(record, relation);
    const related = await itemsOf(reads, link ? await follow(reads, relation, link, plan) : [], search.includes);
    setField(item as JsonObject, name, (isToOne ? (related[0] ?? null) : related) as Json);
  }
  return item;
}

async function itemsOf(reads: Reads, records: readonly StoredRecord[], includes: Includes): Promise<Fields[]> {
  if (includes.length === 0) return records.map(itemOf);
  const items: Fields[] = [];
  for (const record of records) items.push(await withIncluded(reads, record, includes));
  return items;
}

async function follow(reads: Reads, relation: Relation, link: Link, plan: QueryPlan): Promise<StoredRecord[]> {
  const linked: Filter = { field: link.field, eq: link.value };
  if (relation.kind !== "MANY_TO_MANY") {
    return reads.find(link.collection, { ...plan, filter: allOf([linked, plan.filter]) });
  }
  const ids = idsThrough(await reads.find(link.collection, planOf({ filter: linked })), relation);
  const found: StoredRecord[] = [];
  for (let at = 0; at < ids.length; at += IDS_AT_ONCE) {
    const filter = allOf([{ field: "id", in: ids.slice(at, at + IDS_AT_ONCE) }, plan.filter]);
    found.push(...(await reads.find(relation.collection, planOf({ filter }))));
  }
  return found.sort(compileSort(plan.sort).compare).slice(plan.skip, plan.skip + plan.limit);
}
