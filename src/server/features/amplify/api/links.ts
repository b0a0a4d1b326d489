import { type GraphQLResolveInfo, Kind } from "graphql";
import type { Json, JsonObject } from "../../../../core/model.ts";
import { joinKey } from "../keys.ts";
import type { ModelRow } from "../rows.ts";
import type { Link, Model } from "../schema/model.ts";
import type { ModelContext } from "./context.ts";
import { type Connection, type ListArguments, listRows } from "./listing.ts";
import type { Table } from "./table.ts";

/** The values that the related rows have in `link.other`; undefined if this row points nowhere. */
function joined(link: Link, row: ModelRow): JsonObject | undefined {
  const values = link.own.map((name) => row[name] ?? null);
  if (values.includes(null) || values.includes("")) return undefined;
  return Object.fromEntries(link.other.map((name, at) => [name, values[at] as Json]));
}

export async function resolveMany(
  context: ModelContext,
  target: Table,
  link: Link,
  row: ModelRow,
  given: ListArguments,
): Promise<Connection> {
  const equal = joined(link, row);
  const { rights } = await context.open();
  if (!equal || !rights.readsAny(link.target)) return { items: [], nextToken: null };
  return listRows(
    context,
    target,
    { equal, sortKey: link.sortKey },
    { ...given, limit: given.limit ?? link.limit ?? null },
  );
}

export async function resolveOne(
  context: ModelContext,
  target: Table,
  link: Link,
  row: ModelRow,
  info: GraphQLResolveInfo,
): Promise<ModelRow | null> {
  const key = joined(link, row);
  if (!key) return null;
  if (link.other.join() !== target.model.key.join()) {
    return (await resolveMany(context, target, link, row, { limit: 1 })).items[0] ?? null;
  }
  const id = joinKey(Object.values(key));
  const storable = id.isWellFormed() && !id.includes("\0");
  const record = storable ? await context.record({ collection: link.target, id }) : undefined;
  // DataStore erases its copy of the foreign key when the parent is null, so a key alone is always answered.
  if (link.kind === "belongsTo" && selectsOnlyKey(target.model, info))
    return { ...key, _deleted: record?._deleted || null };
  return (record && !record._deleted && target.row(context.containerId, record)) || null;
}

/** The row with its parents' keys, as DataStore expects one that comes in an error. */
export function withParents(model: Model, row: ModelRow): ModelRow {
  const parents = model.links
    .filter(({ kind }) => kind === "belongsTo")
    .map((link) => [link.name, joined(link, row) ?? null]);
  return { ...row, ...Object.fromEntries(parents) };
}

function selectsOnlyKey({ key }: Model, { fieldNodes }: GraphQLResolveInfo): boolean {
  const known = [...key, "_deleted", "__typename"];
  return fieldNodes.every(({ selectionSet }) =>
    selectionSet?.selections.every(
      (selection) => selection.kind === Kind.FIELD && known.includes(selection.name.value),
    ),
  );
}
