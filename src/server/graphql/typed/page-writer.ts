// Writes a sync page's records as JSON for a plain selection, in the engine's read, which may run ahead of its request.
import { randomUUID } from "node:crypto";
import type { GraphQLResolveInfo } from "graphql";
import type { Json, RecordKey, SyncRecord } from "../../../core/model.ts";
import type { PageWriter, WrittenItems } from "../../engine/pull/page-reader.ts";
import type { ValueTypes } from "../../features/models/description.ts";
import { JsonList } from "../../features/models/json-list.ts";
import { type Column, perField, projectionOf, selectedIn } from "../../features/models/selection.ts";
import { isPlainField, type PlainField } from "../../store/record-json.ts";
import type { ModelRefs } from "./records.ts";

const ALWAYS_READ: PlainField[] = ["collection", "id", "data", "_deleted"];

/** `lists` has the model of each of the page's fields that lists records. */
export function pageWriters(lists: ReadonlyMap<string, ModelRefs>, { embedded }: ValueTypes) {
  // A page that was written for one schema must not be taken for another's.
  const schemaKey = randomUUID();
  return perField(({ fieldNodes, fragments }: GraphQLResolveInfo): PageWriter | undefined => {
    const selected = selectedIn(fieldNodes, fragments, (name) => lists.has(name));
    if (!selected) return undefined;
    const projections = new Map<string, Column<SyncRecord>>();
    for (const { name, parts } of selected) {
      const { model, columns } = lists.get(name) as ModelRefs;
      const type = { name: model.name, fields: model.fields, columnOf: (field: string) => columns.get(field) };
      const projection = projectionOf(type, parts, embedded);
      if (!projection) return undefined;
      projections.set(model.collection, projection);
    }
    const names = new Set(selected.flatMap(({ parts }) => parts.map(({ name }) => name)));
    const meta = [...names].filter((name) => /^_[a-z]/.test(name)).filter(isPlainField);
    return {
      key: `${schemaKey} ${JSON.stringify(selected)}`,
      shape: [...new Set([...ALWAYS_READ, ...meta.sort()])],
      begin: (containerId) => new Items(containerId, projections),
    };
  });
}

class Items implements WrittenItems {
  readonly tombstones: RecordKey[] = [];
  readonly lists = new Map<string, JsonList>();

  constructor(
    private readonly containerId: string,
    private readonly projections: ReadonlyMap<string, Column<SyncRecord>>,
  ) {}

  get length(): number {
    return [...this.lists.values()].reduce((sum, list) => sum + list.length, 0);
  }

  add(records: readonly SyncRecord[]): void {
    const items = new Map<string, Json[]>();
    for (const record of records) {
      const { collection, id } = record;
      const project = this.projections.get(collection);
      if (record._deleted) this.tombstones.push({ collection, id });
      else if (project) {
        if (!items.has(collection)) items.set(collection, []);
        items.get(collection)?.push(project(record, this.containerId));
      }
    }
    for (const [collection, slice] of items) {
      const list = this.lists.get(collection) ?? new JsonList();
      this.lists.set(collection, list);
      list.add(slice);
    }
  }
}
