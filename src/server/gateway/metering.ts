// Charges every schema's answers as they are resolved, so that a resolver need not know about budgets.
import {
  defaultFieldResolver,
  GraphQLError,
  type GraphQLField,
  type GraphQLFieldResolver,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  introspectionTypes,
  isCompositeType,
  isIntrospectionType,
  isListType,
  isObjectType,
  Kind,
  type SelectionSetNode,
} from "graphql";
import type { Lanes } from "../access/budgets/lanes.ts";
import { weigh } from "../access/budgets/weigh.ts";
import { CALLER_LEFT } from "../access/budgets/work.ts";
import type { ReadsData } from "../graphql/operation.ts";
import { Run } from "./run.ts";

type Resolver = GraphQLFieldResolver<unknown, { operation: Run }>;
type Meter = (value: unknown, run: Run, info: GraphQLResolveInfo) => unknown;

/** What one value of a result takes, and how many are completed in about a millisecond. */
const VALUE_BYTES = 48;
const VALUES_PER_STEP = 3000;
/** What a field takes while it waits for a read. */
const WAITING_BYTES = 2048;

/** For a caller who has gone. It has a path already, so the executor makes no error of its own for each field. */
const UNREAD_FAILURE = new GraphQLError(CALLER_LEFT.message, { path: [], originalError: CALLER_LEFT });

const METERED = new WeakSet<GraphQLSchema>();
const VALUE_COUNTS = new WeakMap<SelectionSetNode, number>();

// All schemas in the process share these types, so their meter lets any other executor's requests through.
for (const type of introspectionTypes.filter(isObjectType)) {
  for (const field of Object.values(type.getFields()) as GraphQLField<unknown, { operation: Run }>[]) {
    if (!isListType(getNullableType(field.type))) continue;
    const plain = field.resolve ?? defaultFieldResolver;
    const paced = listingInTurn(metered(plain, completeInSteps));
    field.resolve = (source, given, context, info) =>
      (context?.operation instanceof Run ? paced : plain)(source, given, context, info);
  }
}

/** Puts a meter around the resolvers of lists and of JSON, and has query fields take turns in `lanes`. */
export function meterSchema(schema: GraphQLSchema, lanes: Lanes): void {
  if (METERED.has(schema)) return;
  METERED.add(schema);
  const roots = [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()];
  for (const type of Object.values(schema.getTypeMap())) {
    if (!isObjectType(type) || isIntrospectionType(type)) continue;
    for (const field of Object.values(type.getFields()) as GraphQLField<unknown, { operation: Run }>[]) {
      const { dataOf } = field.extensions as Partial<ReadsData<unknown>>;
      if (dataOf) field.resolve = parsingInTurn(readingData(field.resolve, dataOf));
      if (getNamedType(field.type).name === "JSON") field.resolve = parsingInTurn(metered(field.resolve, chargeJson));
      else if (isListType(getNullableType(field.type))) field.resolve = metered(field.resolve, completeInSteps);
      if (!roots.includes(type) && field.resolve && isCompositeType(getNamedType(field.type))) {
        field.resolve = failingInTurn(chargedWhileWaiting(field.resolve));
      }
      if (type !== schema.getQueryType()) continue;
      const paced = beginningInTurn(field.resolve);
      field.resolve = failingInTurn(field.extensions.chargesItself ? paced : inLane(paced, lanes));
    }
  }
}

function metered(resolve: Resolver = defaultFieldResolver, meter: Meter): Resolver {
  return (source, given, context, info) => {
    const value = resolve(source, given, context, info);
    const run = context.operation;
    return value instanceof Promise ? value.then((ready) => meter(ready, run, info)) : meter(value, run, info);
  };
}

/** An operation may have thousands of root fields, and each may read a page. */
function inLane(resolve: Resolver, lanes: Lanes): Resolver {
  return (source, given, context, info) =>
    lanes.run(context.operation.work, () => resolve(source, given, context, info));
}

function beginningInTurn(resolve: Resolver = defaultFieldResolver): Resolver {
  return (source, given, context, info) => {
    const run = context.operation;
    const start = (): unknown => {
      run.assertWithinBudget();
      return resolve(source, given, context, info);
    };
    const turn = run.work.begin();
    return turn ? turn.then(start) : start();
  };
}

/** Each alias of each item of a page may wait for a read of its own. */
function chargedWhileWaiting(resolve: Resolver): Resolver {
  return (source, given, context, info) => {
    const value = resolve(source, given, context, info);
    return value instanceof Promise ? holdUntilSettled(value, context.operation) : value;
  };
}

async function holdUntilSettled(value: Promise<unknown>, run: Run): Promise<unknown> {
  // After a refusal nobody awaits it.
  value.catch(() => {});
  const release = run.work.hold(WAITING_BYTES);
  return value.finally(release);
}

/** An error costs the executor far more than a value, and thousands of fields may fail together. */
function failingInTurn(resolve: Resolver): Resolver {
  return (source, given, context, info) => {
    const value = resolve(source, given, context, info);
    if (!(value instanceof Promise)) return value;
    return value.catch((error: unknown) => {
      const { work } = context.operation;
      return work.nextTurn().finally(() => Promise.reject(work.hasEnded ? UNREAD_FAILURE : error));
    });
  };
}

/** A value's weight is known only once it is parsed. After a heavy one, each of the others takes a turn of its own. */
function parsingInTurn(resolve: Resolver): Resolver {
  return (source, given, context, info) => {
    const run = context.operation;
    if (!run.hasHeavyValues) return resolve(source, given, context, info);
    return run.work.nextTurn().then(() => {
      run.assertWithinBudget();
      return resolve(source, given, context, info);
    });
  };
}

/** Nothing makes the lists of introspection wait, so thousands of them would begin in one step. */
function listingInTurn(resolve: Resolver): Resolver {
  return (source, given, context, info) => {
    const run = context.operation;
    if (run.valuesInStep <= VALUES_PER_STEP) return resolve(source, given, context, info);
    return beginStep(run).then(() => resolve(source, given, context, info));
  };
}

/** One small field has its whole record parsed, and a list or an object is copied for each alias. */
function readingData(resolve: Resolver = defaultFieldResolver, dataOf: ReadsData<unknown>["dataOf"]): Resolver {
  return (source, given, context, info) => {
    const run = context.operation;
    const data = dataOf(source);
    if (data !== run.lastData) run.lastData = chargeJson(data, run);
    const value = resolve(source, given, context, info);
    return typeof value === "object" ? chargeJson(value, run) : value;
  };
}

async function beginStep(run: Run): Promise<void> {
  await run.work.nextTurn();
  run.valuesInStep = 0;
  run.assertWithinBudget();
}

function chargeJson(value: unknown, run: Run): unknown {
  const weight = weigh(value);
  run.hasHeavyValues ||= weight > VALUES_PER_STEP * VALUE_BYTES;
  run.charge(weight);
  return value;
}

/** An executor completes a list without a break, unless its items are promises. These settle a step at a time. */
function completeInSteps(items: unknown, run: Run, info: GraphQLResolveInfo): unknown {
  if (!Array.isArray(items) || items.length === 0) return items;
  let valuesEach = 1;
  for (const { selectionSet } of info.fieldNodes) valuesEach += valuesIn(selectionSet, info.fragments);
  run.charge(items.length * valuesEach * VALUE_BYTES);
  run.valuesInStep += items.length * valuesEach;
  if (run.valuesInStep <= VALUES_PER_STEP) return items;

  const itemsPerStep = Math.ceil(VALUES_PER_STEP / valuesEach);
  const nextStep = () => beginStep(run);
  let step = nextStep();
  return items.map((item: unknown, at) => {
    if (at > 0 && at % itemsPerStep === 0) step = step.then(nextStep, nextStep);
    return step.then(() => item);
  });
}

function valuesIn(set: SelectionSetNode | undefined, fragments: GraphQLResolveInfo["fragments"]): number {
  if (!set) return 0;
  const known = VALUE_COUNTS.get(set);
  if (known !== undefined) return known;
  let count = 0;
  for (const selection of set.selections) {
    const inner = selection.kind === Kind.FRAGMENT_SPREAD ? fragments[selection.name.value] : selection;
    count += Number(selection.kind === Kind.FIELD) + valuesIn(inner?.selectionSet, fragments);
  }
  VALUE_COUNTS.set(set, count);
  return count;
}
