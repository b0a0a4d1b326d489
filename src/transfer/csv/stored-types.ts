// CSV has no types, so a file that goes into a collection takes them from its schema, or else from what it holds.
import { propertiesOf, typesOf } from "../../core/definition/json-schema.ts";
import type { Json } from "../../core/model.ts";
import { tagOf } from "../../core/values/kind.ts";
import { getField, isObject, setField } from "../../core/values.ts";
import { hasCode } from "../../protocol/failures.ts";
import { walkPages } from "../../protocol/pages.ts";
import { type PageRequest, type RecordPage, readPage } from "../record-pages.ts";
import { type Patience, patiently, type Remote } from "../request.ts";
import type { ExportedRecord, KnownType, Row } from "../row.ts";
import { isIsoDate } from "./spellings.ts";
import { toCell } from "./write.ts";

const SAMPLE_RECORDS = 1000;

const SCHEMAS = "query Schemas($container: ID!) { container(container: $container) { collections { name schema } } }";

interface Schemas {
  container: { collections: { name: string; schema: Json }[] } | null;
}

/** By JSON Schema's types and the tags of typed values. */
const COLUMN_TYPE_OF: Readonly<Record<string, KnownType>> = {
  string: "text",
  number: "number",
  integer: "number",
  boolean: "boolean",
  array: "json",
  object: "json",
  $date: "date",
  $int: "bigint",
  $bytes: "bytes",
};

function typeOfValue(value: Json): KnownType {
  if (typeof value === "string" && isIsoDate(value)) return "date-text";
  return COLUMN_TYPE_OF[(isObject(value) && tagOf(value)) || typeof value] ?? "json";
}

/** The one type that holds all of these, if there is one. */
function commonType(types: ReadonlySet<KnownType | undefined>): KnownType | undefined {
  if (types.size === 1) return [...types][0];
  if (types.size === 2 && types.has("text") && types.has("date-text")) return "text";
  return types.size === 2 && types.has("number") && types.has("bigint") ? "number" : undefined;
}

function typesInRecords(records: readonly ExportedRecord[]): Map<string, KnownType> {
  const seen = new Map<string, Set<KnownType>>();
  for (const { data } of records) {
    for (const [field, value] of Object.entries(data)) {
      if (value !== null) seen.set(field, (seen.get(field) ?? new Set<KnownType>()).add(typeOfValue(value)));
    }
  }
  const types = new Map<string, KnownType>();
  for (const [field, each] of seen) {
    const type = commonType(each);
    if (type) types.set(field, type);
  }
  return types;
}

/** What one collection says about the types of a file's cells. */
export class StoredTypes {
  #hasRecords = false;

  constructor(
    private readonly remote: Remote,
    private readonly patience: Patience,
  ) {}

  async ofColumns(): Promise<Map<string, KnownType>> {
    const { container, collection } = this.remote;
    const [schemas, sample] = await Promise.all([
      unlessForbidden(patiently(() => this.remote.request<Schemas>(SCHEMAS, { container }), this.patience)),
      this.#page({ first: SAMPLE_RECORDS }),
    ]);
    this.#hasRecords = sample.items.length > 0;
    const types = typesInRecords(sample.items);
    const schema = schemas?.container?.collections.find(({ name }) => name === collection)?.schema;
    for (const [field, property] of Object.entries(propertiesOf(schema))) {
      const type = commonType(new Set(typesOf(property)?.map((name) => COLUMN_TYPE_OF[name])));
      const holdsDates = isObject(property) && (property.format === "date" || types.get(field) === "date-text");
      if (type) types.set(field, type === "text" && holdsDates ? "date-text" : type);
    }
    return types;
  }

  /** A cell that is just as its record was exported leaves the value as it is, whatever the rest of its column holds. */
  async keepUnchanged(rows: readonly Row[]): Promise<void> {
    if (!this.#hasRecords || rows.length === 0) return;
    const byId = new Map(rows.map((row) => [row.id, row]));
    const filter = { field: "id", in: [...byId.keys()] };
    await walkPages({
      from: null,
      size: { limit: rows.length },
      read: (after, first) => this.#page({ filter, after, first }),
      take({ items }: RecordPage) {
        for (const { id, data } of items) {
          const row = byId.get(id);
          for (const [field, cell] of row?.cells ?? []) {
            const value = getField(data, field);
            if (row && toCell(value) === cell) setField(row.data, field, value);
          }
        }
      },
    });
  }

  async #page(request: PageRequest): Promise<RecordPage> {
    const page = await unlessForbidden(readPage(this.remote, request, this.patience));
    return page ?? { items: [], cursor: null, hasMore: false };
  }
}

/** A caller who may write but not read learns nothing, and its file's types are found from the cells. */
async function unlessForbidden<Data>(reading: Promise<Data>): Promise<Data | undefined> {
  try {
    return await reading;
  } catch (error) {
    if (hasCode(error, "FORBIDDEN")) return undefined;
    throw error;
  }
}
