import { quote, TidemarkError } from "./errors.ts";
import { fieldReader, topLevelNames } from "./field.ts";
import { type Limits, limitExceeded } from "./limits.ts";
import type { Filter, Json, SyncRecord } from "./model.ts";
import { checkValue, compareValues, equalityKey, isObject, kindOf } from "./values.ts";

export type Predicate = (record: SyncRecord) => boolean;
type Test = (value: Json | undefined) => boolean;

/** For these operators null is a value. For the other parts of a filter it means "not given". */
const TAKES_NULL = ["eq", "ne", "lt", "le", "gt", "ge", "contains", "notContains"];
const PARTS = ["and", "or", "not", "field", "between", "in", "beginsWith", "exists", ...TAKES_NULL];

/** Checks a filter and makes its evaluator. No filter matches everything. */
export function compileFilter(filter: Filter | null | undefined, limits: Limits): Predicate {
  const { maxFilterDepth, maxFilterTerms } = limits;
  let terms = 0;

  function compile(node: Filter, depth: number): Predicate {
    if (depth > maxFilterDepth) {
      throw limitExceeded("maxFilterDepth", `The filter is nested more than ${maxFilterDepth} deep.`);
    }
    if (!isObject(node as unknown)) throw invalid("each part must be an object");
    const branch = (child: Filter) => compile(child, depth + 1);
    const predicates: Predicate[] = [];
    const tests: Test[] = [];
    const termsBefore = terms;
    for (const [part, operand] of Object.entries(node)) {
      if (!PARTS.includes(part)) throw invalid(`${quote(part)} is not one of ${PARTS.join(", ")}`);
      if (operand === undefined || part === "field" || (operand === null && !TAKES_NULL.includes(part))) continue;
      if (part === "and") predicates.push(all(listOf(part, operand).map(branch)));
      else if (part === "or") predicates.push(any(listOf(part, operand).map(branch)));
      else if (part === "not") predicates.push(not(branch(operand)));
      else tests.push(compileTest(part, operand, limits));
    }
    if ((tests.length > 0 || terms === termsBefore) && ++terms > maxFilterTerms) {
      throw limitExceeded("maxFilterTerms", `The filter has more than ${maxFilterTerms} terms.`);
    }
    if (node.field != null) {
      const read = fieldReader(node.field);
      if (tests.length === 0) throw invalid(`field ${quote(node.field)} has no operator, such as eq`);
      const test = all(tests);
      predicates.unshift((record) => test(read(record)));
    } else if (tests.length > 0) throw invalid('an operator needs a "field"');
    return all(predicates);
  }

  return compile(filter ?? {}, 1);
}

function compileTest(operator: string, operand: Json, limits: Limits): Test {
  const checked = (value: Json): Json => {
    checkValue(value, limits, `The filter's "${operator}"`);
    return value;
  };
  switch (operator) {
    case "eq":
      return oneOf([checked(operand)]);
    case "ne":
      return not(oneOf([checked(operand)]));
    case "in": {
      const values = listOf<Json>(operator, operand);
      const max = limits.maxFilterValues;
      if (values.length > max) {
        throw limitExceeded("maxFilterValues", `The filter's "in" has ${values.length} values; the limit is ${max}.`);
      }
      return oneOf(values.map(checked));
    }
    case "between": {
      const ends = listOf<Json>(operator, operand).map(checked);
      if (ends.length !== 2) throw invalid('"between" takes two values, the lowest and the highest');
      return all([ordered("ge", ends[0]), ordered("le", ends[1])]);
    }
    case "beginsWith":
      if (typeof operand !== "string") throw invalid('"beginsWith" takes a string');
      return (value) => typeof value === "string" && value.startsWith(operand);
    case "exists":
      if (typeof operand !== "boolean") throw invalid('"exists" takes true or false');
      return (value) => (value !== undefined) === operand;
    case "contains":
      return contains(checked(operand));
    case "notContains":
      return not(contains(checked(operand)));
    default:
      return ordered(operator, checked(operand));
  }
}

function oneOf(values: readonly Json[]): Test {
  const [only] = values;
  if (values.length === 1 && (typeof only === "string" || typeof only === "boolean")) return (value) => value === only;
  if (values.length === 1) return (value) => compareValues(value, only) === 0;
  const kinds = new Set(values.map(kindOf));
  const keys = new Set(values.map(equalityKey));
  return (value) => kinds.has(kindOf(value)) && keys.has(equalityKey(value));
}

/** A range holds only values of its bound's kind: `lt: 5` matches neither null nor a missing field. */
function ordered(operator: string, bound: Json | undefined): Test {
  const kind = kindOf(bound);
  const sign = operator[0] === "g" ? 1 : -1;
  const inclusive = operator[1] === "e";
  return (value) => {
    if (kindOf(value) !== kind) return false;
    const order = compareValues(value, bound) * sign;
    return order > 0 || (inclusive && order === 0);
  };
}

function contains(part: Json): Test {
  const isPart = oneOf([part]);
  return (value) =>
    Array.isArray(value)
      ? value.some(isPart)
      : typeof value === "string" && typeof part === "string" && value.includes(part);
}

type Check<Subject> = (subject: Subject) => boolean;

function all<Subject>(checks: Check<Subject>[]): Check<Subject> {
  return checks.length === 1 ? (checks[0] as Check<Subject>) : (subject) => checks.every((check) => check(subject));
}

function any<Subject>(checks: Check<Subject>[]): Check<Subject> {
  return (subject) => checks.some((check) => check(subject));
}

function not<Subject>(check: Check<Subject>): Check<Subject> {
  return (subject) => !check(subject);
}

function listOf<Item = Filter>(part: string, operand: unknown): Item[] {
  if (!Array.isArray(operand)) throw invalid(`"${part}" takes a list`);
  return operand;
}

function invalid(why: string): TidemarkError {
  return new TidemarkError("BAD_INPUT", `Invalid filter: ${why}.`);
}

/** The top-level names that a checked filter reads, meta fields included. */
export function filterFields(filter: Filter | null | undefined, fields = new Set<string>()): Set<string> {
  if (!filter) return fields;
  if (filter.field != null) for (const name of topLevelNames(filter.field)) fields.add(name);
  for (const child of [...(filter.and ?? []), ...(filter.or ?? []), filter.not]) filterFields(child, fields);
  return fields;
}
