// A large page is written as JSON in one pass when its selection is plain, so that GraphQL need not visit each value.
import { type FieldNode, type GraphQLResolveInfo, Kind, type SelectionNode } from "graphql";
import type { Json, JsonObject } from "../../../core/model.ts";
import type { Field, ValueTypes } from "./description.ts";

export type Fragments = GraphQLResolveInfo["fragments"];

/** A selected field, with what is selected of it. */
export interface Selected {
  name: string;
  parts: Selected[];
}

/** Gives the value of one field as it is sent. */
export type Column<Source> = (source: Source, containerId: string) => Json;

/** An object type, as far as it can be read without the store. */
export interface PlainType<Source> {
  name: string;
  fields: ReadonlyMap<string, Field>;
  columnOf(name: string): Column<Source> | undefined;
}

/** In the order of the document, through fragments. Undefined if a directive may leave one out. */
export function subfields(parents: readonly FieldNode[], fragments: Fragments): FieldNode[] | undefined {
  const fields: FieldNode[] = [];
  const spread = new Set<string>();
  const collect = (selections: readonly SelectionNode[] = []): boolean =>
    selections.every((selection) => {
      if (selection.directives?.length) return false;
      if (selection.kind === Kind.FIELD) return fields.push(selection) > 0;
      if (selection.kind === Kind.INLINE_FRAGMENT) return collect(selection.selectionSet.selections);
      if (spread.has(selection.name.value)) return true;
      spread.add(selection.name.value);
      return collect(fragments[selection.name.value]?.selectionSet.selections);
    });
  return parents.every((parent) => collect(parent.selectionSet?.selections)) ? fields : undefined;
}

/** What is selected of those fields that `wanted` names. Undefined if an alias or a directive has a say in it. */
export function selectedIn(
  parents: readonly FieldNode[],
  fragments: Fragments,
  wanted: (name: string) => boolean = () => true,
): Selected[] | undefined {
  const nodes = subfields(parents, fragments)?.filter(({ name }) => wanted(name.value));
  if (!nodes || nodes.some(({ alias }) => alias)) return undefined;
  const byName = new Map<string, FieldNode[]>();
  for (const node of nodes) byName.set(node.name.value, [...(byName.get(node.name.value) ?? []), node]);
  const selected: Selected[] = [];
  for (const [name, same] of byName) {
    const parts = selectedIn(same, fragments);
    if (!parts) return undefined;
    selected.push({ name, parts });
  }
  return selected;
}

/** Works something out once for each field of a document. */
export function perField<Made>(make: (info: GraphQLResolveInfo) => Made | undefined) {
  const known = new WeakMap<FieldNode, Made | undefined>();
  return (info: GraphQLResolveInfo): Made | undefined => {
    const [node, another] = info.fieldNodes;
    if (!node || another) return undefined;
    if (!known.has(node)) known.set(node, make(info));
    return known.get(node);
  };
}

/** Makes what GraphQL would make of a source. Undefined if a selected field, such as a relation, has no column. */
export function projectionOf<Source>(
  type: PlainType<Source>,
  selected: readonly Selected[],
  embedded: ValueTypes["embedded"],
): Column<Source> | undefined {
  const names = selected.map(({ name }) => name);
  const columns = selected.map(({ name, parts }): Column<Source> | undefined => {
    if (name === "__typename") return () => type.name;
    const column = type.columnOf(name);
    if (!column || parts.length === 0) return column;
    const pick = embeddedProjection(type.fields.get(name) as Field, parts, embedded);
    return (source, containerId) => pick(column(source, containerId), containerId);
  });
  if (columns.includes(undefined)) return undefined;
  return (source, containerId) => {
    const item: JsonObject = {};
    for (let at = 0; at < names.length; at++) {
      item[names[at] as string] = (columns[at] as Column<Source>)(source, containerId);
    }
    return item;
  };
}

function embeddedProjection({ type }: Field, selected: readonly Selected[], embedded: ValueTypes["embedded"]) {
  const fields = embedded.get(type) as ReadonlyMap<string, Field>;
  const project = projectionOf({ name: type, fields, columnOf: memberNamed }, selected, embedded) as Column<JsonObject>;
  const pick: Column<Json> = (value, containerId) =>
    Array.isArray(value)
      ? value.map((item) => pick(item, containerId))
      : value && project(value as JsonObject, containerId);
  return pick;
}

/** The column of a source that has its fields as they are sent. */
export function memberNamed(name: string): Column<JsonObject> {
  return (shown) => shown[name] ?? null;
}
