import type { RxCollection, WithDeleted } from "rxdb";
import type { JsonObject, SyncRecord } from "../../core/model.ts";
import { getField } from "../../core/values/kind.ts";

export type Document = WithDeleted<JsonObject>;
export type RemoteRecord = Pick<SyncRecord, "id" | "data" | "_version" | "_deleted">;

const RXDB_FIELDS = ["_deleted", "_rev", "_meta", "_attachments"];

/** Translates between a collection's documents and records. The primary key is the record's id. */
export class Documents {
  readonly #primary: string;
  /** The schema's own top-level fields, and the names under which records hold them. */
  readonly #fields: { name: string; stored: string; nullable: boolean }[];

  constructor(private readonly collection: RxCollection) {
    const { primaryPath, jsonSchema } = collection.schema;
    this.#primary = primaryPath;
    this.#fields = Object.entries(jsonSchema.properties)
      .filter(([name]) => name !== primaryPath && !RXDB_FIELDS.includes(name))
      .map(([name, { type }]) => ({
        name,
        stored: name === "id" ? "_id" : name,
        nullable: type === undefined || [type].flat().includes("null"),
      }));
  }

  idOf(document: JsonObject): string {
    return document[this.#primary] as string;
  }

  /** As JSON would carry it, so that `undefined` is no difference. */
  dataOf(document: JsonObject): JsonObject {
    const entries = this.#fields.map(({ name, stored }) => [stored, getField(document, name)]);
    return JSON.parse(JSON.stringify(Object.fromEntries(entries))) as JsonObject;
  }

  /** Leaves out what a strict schema would refuse: fields that it does not know, and nulls that it does not allow. */
  documentOf(id: string, data: JsonObject, _deleted = false): Document {
    const entries = this.#fields.flatMap(({ name, stored, nullable }) => {
      const value = getField(data, stored);
      return value === undefined || (value === null && !nullable) ? [] : [[name, value] as const];
    });
    return { ...Object.fromEntries(entries), [this.#primary]: id, _deleted };
  }

  /** A tombstone comes with no fields, but RxDB needs a whole document even to delete one. */
  deletionOf(document: JsonObject): Document {
    return this.documentOf(this.idOf(document), this.dataOf(document), true);
  }

  /** The device's documents among these ids, deleted ones too. */
  async held(ids: string[]): Promise<JsonObject[]> {
    return ids.length === 0 ? [] : this.collection.storageInstance.findDocumentsById(ids, true);
  }

  async allLive(): Promise<JsonObject[]> {
    const query = this.collection.find().getPreparedQuery();
    return (await this.collection.storageInstance.query(query)).documents;
  }
}
