import { type FieldNode, type GraphQLResolveInfo, Kind, type SelectionNode } from "graphql";
import { isPlainField, type PlainField, type RecordShape } from "../store/record-json.ts";

type Fragments = GraphQLResolveInfo["fragments"];

const SHAPES = new WeakMap<FieldNode, RecordShape | undefined>();

/**
 * The fields that a page's `items` selects, if they are all plain, so that the store can render them and GraphQL need
 * not visit each record. Aliases, directives and relations take the ordinary way.
 */
export function itemShape({ fieldNodes, fragments }: GraphQLResolveInfo): RecordShape | undefined {
  const [node] = fieldNodes;
  if (!node || fieldNodes.length > 1) return undefined;
  if (!SHAPES.has(node)) SHAPES.set(node, shapeOf(node, fragments));
  return SHAPES.get(node);
}

function shapeOf(page: FieldNode, fragments: Fragments): RecordShape | undefined {
  const items = subfields([page], fragments)?.filter(({ name }) => name.value === "items");
  if (!items?.length || items.some(({ alias }) => alias)) return undefined;
  const names = new Set<PlainField>();
  for (const { name, alias } of subfields(items, fragments) ?? []) {
    if (alias || !isPlainField(name.value)) return undefined;
    names.add(name.value);
  }
  return names.size > 0 ? [...names] : undefined;
}

/** In the order of the document, through fragments. Undefined if a directive may leave one out. */
function subfields(parents: readonly FieldNode[], fragments: Fragments): FieldNode[] | undefined {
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
