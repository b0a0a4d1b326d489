import {
  type FieldNode,
  type GraphQLField,
  type GraphQLNamedType,
  getNamedType,
  getNullableType,
  isInterfaceType,
  isListType,
  isObjectType,
  Kind,
  SchemaMetaFieldDef,
  type SelectionSetNode,
  TypeMetaFieldDef,
  valueFromASTUntyped,
} from "graphql";
import { limitExceeded } from "../../../core/limits.ts";
import type { Settings } from "../../settings/index.ts";
import type { GatewayPlugin } from "../call.ts";
import { type ChosenOperation, type OperationArgs, perOperation } from "../documents.ts";
import type { Variables } from "../variables.ts";

/** Each root field is at least one trip to the database. */
const ROOT_FIELD_COST = 1000;
/** The length assumed for a list that has no page size. */
const UNPAGED_LENGTH = 10;
/** The size assumed for a page whose argument has no default. */
const USUAL_PAGE_SIZE = 100;
const PAGE_ARGUMENTS = ["first", "limit"];

type Field = GraphQLField<unknown, unknown>;

/** Refuses an operation that could return too many values, before any resolver runs. */
export function useCostLimit(settings: Settings): GatewayPlugin {
  const meterOf = perOperation((chosen) => createCostMeter(chosen, settings.maxPageSize));
  function check({ args }: { args: OperationArgs }): void {
    const cost = meterOf(args)(args.variableValues ?? {});
    if (cost > settings.maxQueryCost) {
      const advice = "Use smaller pages or fewer aliases.";
      throw limitExceeded(
        "maxQueryCost",
        `The operation costs ${cost}; the limit is ${settings.maxQueryCost}. ${advice}`,
      );
    }
    args.contextValue.call.spend("maxQueryCost", cost, settings);
  }
  return { onExecute: check, onSubscribe: check };
}

/** Gives the most values that a valid operation can return. It walks again only when a page size has changed. */
function createCostMeter(chosen: ChosenOperation, maxPageSize: number): (given: Variables) => number {
  const defaults = new Map(
    chosen.operation.variableDefinitions?.map((node) => [node.variable.name.value, node.defaultValue]),
  );
  let last: { cost: number; sizes: [string, unknown][] } | undefined;
  return (given) => {
    if (!last?.sizes.every(([name, size]) => given[name] === size)) {
      const sizes = new Map<string, unknown>();
      const cost = measure(chosen, maxPageSize, (name) => {
        sizes.set(name, given[name]);
        const fallback = defaults.get(name);
        return given[name] === undefined && fallback ? valueFromASTUntyped(fallback) : given[name];
      });
      last = { cost, sizes: [...sizes] };
    }
    return last.cost;
  };
}

function measure(chosen: ChosenOperation, maxPageSize: number, variable: (name: string) => unknown): number {
  const { schema, operation, fragments } = chosen;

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
