import {
  type GraphQLInputObjectType,
  type GraphQLInputType,
  type GraphQLLeafType,
  type GraphQLSchema,
  isInputObjectType,
  isListType,
  isNonNullType,
  type OperationDefinitionNode,
  typeFromAST,
  valueFromAST,
} from "graphql";
import { quote, TidemarkError } from "../../core/errors.ts";
import { shorten } from "./errors.ts";

export type Variables = Readonly<Record<string, unknown>>;

type Coerce = (value: unknown) => unknown;

/** Gathers its path while it unwinds, so that good input pays nothing for one. */
class Misfit {
  path = "";
  constructor(
    readonly problem: string,
    readonly cause?: TidemarkError,
  ) {}
}

function within(error: unknown, step: string): unknown {
  if (error instanceof Misfit) error.path = step + error.path;
  return error;
}

/**
 * Coerces an operation's variables, stopping at the first fault. graphql-jit's own coercion cannot compile a recursive
 * input such as Filter, and that of graphql-js is slow on a large commit and repeats the whole value in its errors.
 */
export function createVariableReader(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
): (given: Variables) => Variables {
  const definitions = (operation.variableDefinitions ?? []).map((node) => {
    const type = typeFromAST(schema, node.type) as GraphQLInputType;
    return slot(node.variable.name.value, type, node.defaultValue && valueFromAST(node.defaultValue, type));
  });
  return (given) => {
    const variables: Record<string, unknown> = Object.create(null);
    try {
      fill(variables, given, definitions);
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      const message = `Variable "$${error.path.slice(1)}" ${error.problem}`;
      throw new TidemarkError(error.cause?.code ?? "BAD_INPUT", message, error.cause?.details);
    }
    return variables;
  };
}

interface Slot {
  readonly name: string;
  readonly coerce: Coerce;
  readonly fallback: unknown;
  readonly required: boolean;
}

function slot(name: string, type: GraphQLInputType, fallback: unknown): Slot {
  return { name, coerce: coercerOf(type), fallback, required: isNonNullType(type) };
}

function fill(target: Record<string, unknown>, given: Variables, slots: readonly Slot[]): void {
  for (const { name, coerce, fallback, required } of slots) {
    const value = Object.hasOwn(given, name) ? given[name] : undefined;
    try {
      if (value !== undefined) target[name] = coerce(value);
      // A default may be an object, and a resolver may change its arguments.
      else if (fallback !== undefined)
        target[name] = typeof fallback === "object" ? structuredClone(fallback) : fallback;
      else if (required) throw new Misfit("is required, and was not given.");
    } catch (error) {
      throw within(error, `.${name}`);
    }
  }
}

const objectCoercers = new WeakMap<GraphQLInputObjectType, Coerce>();

function coercerOf(type: GraphQLInputType): Coerce {
  if (isNonNullType(type)) {
    const coerce = coercerOf(type.ofType);
    return (value) => {
      if (value === null) throw new Misfit(`must not be null: its type is ${type}.`);
      return coerce(value);
    };
  }
  if (isListType(type)) return listCoercer(coercerOf(type.ofType));
  return isInputObjectType(type) ? (objectCoercers.get(type) ?? objectCoercer(type)) : leafCoercer(type);
}

function listCoercer(coerce: Coerce): Coerce {
  return (value) => {
    if (value === null) return null;
    if (!Array.isArray(value)) return [coerce(value)];
    const items: unknown[] = [];
    try {
      for (const item of value) items.push(coerce(item));
    } catch (error) {
      throw within(error, `[${items.length}]`);
    }
    return items;
  };
}

function objectCoercer(type: GraphQLInputObjectType): Coerce {
  const fields = type.getFields();
  const slots: Slot[] = [];
  const coerce: Coerce = (value) => {
    if (value === null) return null;
    if (typeof value !== "object" || Array.isArray(value)) throw new Misfit(`must be an object of type ${type}.`);
    for (const name in value) {
      if (fields[name]) continue;
      throw new Misfit(`has the unknown field ${quote(name)}; ${type} has ${shorten(Object.keys(fields).join(", "))}.`);
    }
    const target = {};
    fill(target, value as Variables, slots);
    return target;
  };
  // Registered before its fields are, since one of them may be of this type.
  objectCoercers.set(type, coerce);
  for (const field of Object.values(fields)) slots.push(slot(field.name, field.type, field.defaultValue));
  return coerce;
}

function leafCoercer(type: GraphQLLeafType): Coerce {
  // The request's numbers were checked as they were written, so the scalar has no need to doubt them.
  if (type.extensions.takesCheckedJson) return (value) => value;
  return (value) => {
    if (value === null) return null;
    let parsed: unknown;
    try {
      parsed = type.parseValue(value);
    } catch (error) {
      const problem = `is invalid: ${shorten(error instanceof Error ? error.message : String(error))}`;
      throw new Misfit(problem, error instanceof TidemarkError ? error : undefined);
    }
    if (parsed === undefined) throw new Misfit(`is not a valid ${type}.`);
    return parsed;
  };
}
