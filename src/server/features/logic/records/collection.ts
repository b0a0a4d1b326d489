// `collection(name)` as an app's code sees it. Each method copies its arguments at once, and then waits its turn.
import type { CollectionReader, CollectionWriter } from "../../../../core/definition/types/logic.ts";
import type { Fields, ListEdit } from "../../../../core/definition/types/records.ts";
import { badInput } from "../../../../core/errors.ts";
import { META_FIELDS } from "../../../../core/field.ts";
import { editedList } from "../../../../core/list-edit.ts";
import type { JsonObject } from "../../../../core/model.ts";
import { decodeValue, encodeValue, getField, isObject, setField } from "../../../../core/values.ts";
import { filterOf } from "../../../../core/where.ts";
import type { CheckedChange } from "../../../engine/commit/changes.ts";
import { type Container, collectionConfig } from "../../../store/container.ts";
import { findItems, includesOf, itemOf, searchOf, withIncluded } from "./items.ts";
import type { Reads } from "./reads.ts";
import type { Writes } from "./writes.ts";

/** Has the server do something for the code, with the means that it needs. */
export type Ask<Means> = <Value>(perform: (means: Means) => Promise<Value>) => Promise<Value>;

export interface DataAccess {
  container: Container;
  read: Ask<Reads>;
  write: Ask<Writes>;
  newId(): string;
}

export function readerOf(collection: string, read: Ask<Reads>): CollectionReader {
  const reader = {
    get(id: string, options: { include?: unknown } = {}) {
      const includes = includesOf(options.include);
      return read(async (reads) => {
        const record = await reads.get({ collection, id });
        return record && withIncluded(reads, record, includes);
      });
    },
    find(query: object = {}) {
      const search = searchOf(query);
      return read((reads) => findItems(reads, collection, search));
    },
    count(selection: object = {}) {
      const filter = filterOf(selection);
      return read((reads) => reads.count(collection, filter));
    },
  };
  return reader as CollectionReader;
}

export function writerOf(collection: string, { container, read, write, newId }: DataAccess): CollectionWriter {
  const apply = (change: CheckedChange) => write(async (writes) => itemOf(await writes.apply(change)));
  const save = (op: "CREATE" | "UPDATE" | "UPSERT", id: string, fields: unknown) => {
    const { set, unset } = editsOf(container, collection, id, fields);
    return apply(
      op === "CREATE" || unset.length === 0 ? { op, collection, id, set } : { op, collection, id, set, unset },
    );
  };
  const writer = {
    ...readerOf(collection, read),
    create: (record: Fields) => save("CREATE", (record?.id ?? newId()) as string, record),
    update: (id: string, patch: Fields) => save("UPDATE", id, patch),
    upsert: (id: string, fields: Fields) => save("UPSERT", id, fields),
    increment: (id: string, amounts: Fields) =>
      apply({ op: "UPDATE", collection, id, increment: encodeValue(amounts) as JsonObject }),
    editList(id: string, field: string, edit: ListEdit) {
      if (typeof field !== "string" || !isObject(edit)) throw badInput("editList takes an id, a field and an edit.");
      const copy = decodeValue(encodeValue(edit)) as ListEdit;
      return write(async (writes) => {
        const list = editedList(field, getField((await writes.existing({ collection, id })).data, field), copy);
        return itemOf(await writes.apply({ op: "UPDATE", collection, id, set: { [field]: list } }));
      });
    },
    delete: (id: string) => write((writes) => writes.delete({ collection, id })),
  };
  return writer as CollectionWriter;
}

/** `undefined` removes a field. A whole item, as a read gives it, is written without what is not its data. */
function editsOf({ config }: Container, collection: string, id: string, fields: unknown) {
  if (!isObject(fields)) throw badInput("A record's fields must be a plain object.");
  const isItem = typeof fields._version === "number" && typeof fields._lastChangedAt === "number";
  const relations = isItem ? collectionConfig(config, collection).relations : [];
  const set: JsonObject = {};
  const unset: string[] = [];
  for (const [field, value] of Object.entries(fields)) {
    const isMeta = (isItem && META_FIELDS.includes(field)) || (field === "id" && (value === id || value == null));
    const isIncluded = relations.some((relation) => relation.name === field && relation.field !== field);
    if (isMeta || isIncluded) continue;
    if (value === undefined) unset.push(field);
    else setField(set, field, encodeValue(value));
  }
  return { set, unset };
}
