// The quick way through a long sync, for a caller who may read every row and whose selection is plain.
import type { GraphQLResolveInfo } from "graphql";
import type { Work } from "../../../access/budgets/work.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import { visitSlices } from "../../../engine/pull/slices.ts";
import type { RecordShape } from "../../../store/record-json.ts";
import type { ReadTransaction } from "../../../store/store.ts";
import { JsonList } from "../../models/json-list.ts";
import { type Column, memberNamed, projectionOf, selectedIn } from "../../models/selection.ts";
import type { ModelRow, RowSource } from "../rows.ts";
import type { Table } from "./table.ts";

export interface RowWriter {
  /** Equal for writers that write the same. */
  key: string;
  project: Column<ModelRow>;
}

/** With the container and the rights that it was read under. */
export interface WrittenRows extends Opened {
  items: JsonList;
  /** The last position that it covers. */
  after: number;
}

type SliceItem = Omit<RowSource, "collection" | "data"> & { keptData: RowSource["data"] };

const SHAPE: RecordShape = ["id", "keptData", "provenance", "_version", "_deleted", "_createdAt", "_lastChangedAt"];

export function rowWriterFor({ model, schema }: Table, info: GraphQLResolveInfo): RowWriter | undefined {
  const [items] = selectedIn(info.fieldNodes, info.fragments, (name) => name === "items") ?? [];
  const columnOf = (name: string) => (model.links.some((link) => link.name === name) ? undefined : memberNamed(name));
  const project = items && projectionOf({ ...model, columnOf }, items.parts, schema.embedded);
  return project && { key: `${model.name} ${JSON.stringify(items)}`, project };
}

/** Undefined if the next records are too large for it. */
export async function writeRows(
  { tx, work, opened }: { tx: ReadTransaction; work: Work; opened: Opened },
  table: Table,
  { project }: RowWriter,
  { limit, maxBytes, after: from }: { limit: number; maxBytes: number; after: number },
): Promise<WrittenRows | undefined> {
  const { id: container, position: through } = opened.container;
  const collection = table.model.name;
  const items = new JsonList();
  const range = { container, collections: [collection], after: from, through, since: 0, limit, maxBytes };
  const after = await visitSlices<SliceItem>(tx, work, range, SHAPE, {
    add(slice) {
      const rows = slice.map(({ id, keptData: data, provenance, _version, _deleted, _createdAt, _lastChangedAt }) =>
        table.row(container, { collection, id, data, provenance, _version, _deleted, _createdAt, _lastChangedAt }),
      );
      items.add(rows.filter((row) => row !== undefined).map((row) => project(row, container)));
    },
    get length() {
      return items.length;
    },
  });
  return after > from ? { ...opened, items, after } : undefined;
}
