import {
  type FieldNode,
  type GraphQLField,
  type GraphQLNamedType,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  isInterfaceType,
  isListType,
  isObjectType,
  Kind,
  type OperationDefinitionNode,
  SchemaMetaFieldDef,
  type SelectionSetNode,
  TypeMetaFieldDef,
} from "graphql";
import type { Fragments } from "./document.ts";
import type { Variables } from "./variables.ts";

/** Each root field is at least one trip to the database. */
const ROOT_FIELD_COST = 1000;
/** The length assumed for a list that has no page size. */
const UNPAGED_LENGTH = 10;
/** The size assumed for a page whose argument has no default. */
const USUAL_PAGE_SIZE = 100;
const PAGE_ARGUMENTS = ["first", "limit"];

type Field = GraphQLField<unknown, unknown>;

export interface CostSubject {
  readonly schema: GraphQLSchema;
  readonly operation: OperationDefinitionNode;
  readonly fragments: Fragments;
  readonly maxPageSize: number;
}

/** Gives the most values that a valid operation can return. It walks again only when a page size has changed. */
export function createCostMeter(subject: CostSubject): (variables: Variables) => number {
  let last: { cost: number; sizes: [string, unknown][] } | undefined;
  return (variables) => {
    if (!last?.sizes.every(([name, size]) => variables[name] === size)) {
      const sizes = new Map<string, unknown>();
      const cost = measure(subject, (name) => sizes.set(name, variables[name]).get(name));
      last = { cost, sizes: [...sizes] };
    }
    return last.cost;
  };
}

function measure(subject: CostSubject, variable: (name: string) => unknown): number {
  const { schema, operation, fragments, maxPageSize } = subject;

  function pageSizeOf(field: Field, node: FieldNode): number | undefined {
    const argument = field.args.find(({ name }) => PAGE_ARGUMENTS.includes(name));
    if (!argument) return undefined;
    const given = node.arguments?.find(({ name }) => name.value === argument.name)?.value;
    const literal = given?.kind === Kind.INT ? Number(given.value) : undefined;
    const size = (given?.kind === Kind.VARIABLE ? variable(given.name.value) : literal) ?? argument.defaultValue;
    // The resolver refuses a size out of range, and says more exactly why.
    return typeof size === "number" ? Math.min(Math.max(size, 1), maxPageSize) : USUAL_PAGE_SIZE;
  }

  /** `listLength` is the length of the lists that are selected directly in `set`. */
  function costOf(set: SelectionSetNode, type: GraphQLNamedType | undefined, listLength: number, each: number): number {
    let cost = 0;
    for (const selection of set.selections) {
      if (selection.kind !== Kind.FIELD) {
        const fragment = selection.kind === Kind.INLINE_FRAGMENT ? selection : fragments.get(selection.name.value);
        const narrowed = fragment?.typeCondition ? schema.getType(fragment.typeCondition.name.value) : type;
        if (fragment) cost += costOf(fragment.selectionSet, narrowed ?? undefined, listLength, each);
        continue;
      }
      cost += each;
      const field = fieldOf(type, selection.name.value);
      if (!field || !selection.selectionSet) continue;
      const pageSize = pageSizeOf(field, selection);
      const inner = getNamedType(field.type);
      if (isListType(getNullableType(field.type))) {
        cost += (pageSize ?? listLength) * costOf(selection.selectionSet, inner, UNPAGED_LENGTH, 1);
      } else {
        // A page is read whether or not its items are selected.
        cost += (pageSize ?? 0) + costOf(selection.selectionSet, inner, pageSize ?? UNPAGED_LENGTH, 1);
      }
    }
    return cost;
  }

  return costOf(
    operation.selectionSet,
    schema.getRootType(operation.operation) ?? undefined,
    UNPAGED_LENGTH,
    ROOT_FIELD_COST,
  );
}

function fieldOf(type: GraphQLNamedType | undefined, name: string): Field | undefined {
  if (name === "__schema") return SchemaMetaFieldDef;
  if (name === "__type") return TypeMetaFieldDef;
  return isObjectType(type) || isInterfaceType(type) ? type.getFields()[name] : undefined;
}
