// Checks a write against the app's schema. A stored record holds the schema's output, or whatever another client
// wrote, and neither need be valid input. So an edit answers only for the issues that it causes.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { recordName } from "./change.ts";
import { TidemarkError } from "./errors.ts";
import { replayChange } from "./merge/replay.ts";
import type { Change, JsonObject } from "./model.ts";
import { decodeFields, decodeValue, encodeValue, getField, setField } from "./values.ts";

type Result = StandardSchemaV1.Result<unknown>;
/** Yields each result, which may be a promise, and is given it back settled. */
type Validation<Value> = Generator<Result | Promise<Result>, Value, Result>;

interface Issue {
  path: string[];
  message: string;
}

/**
 * The change's `set` as the schema gives it back: the fields that were written, and for a new record its defaults too.
 * A promise only if the schema is asynchronous.
 */
export function conform(
  schema: StandardSchemaV1,
  change: Change,
  current: JsonObject | undefined,
): JsonObject | Promise<JsonObject> {
  const steps = validate(schema, change, current);
  const resume = (step: ReturnType<typeof steps.next>): JsonObject | Promise<JsonObject> => {
    if (step.done) return step.value;
    const next = (result: Result) => resume(steps.next(result));
    return step.value instanceof Promise ? step.value.then(next) : next(step.value);
  };
  return resume(steps.next());
}

function* validate(schema: StandardSchemaV1, change: Change, current: JsonObject | undefined): Validation<JsonObject> {
  const check = (data: JsonObject) => schema["~standard"].validate(decodeFields(data));
  const set = change.set ?? {};
  const data = replayChange(current, change, new Map());
  const result = yield check(data);
  if (!result.issues) return outputOf(result.value, set, !current);
  if (!current) throw mismatch(recordName(change), issuesOf(result));

  const inherited = issuesOf(yield check(current));
  const caused = issuesOf(result).filter((issue) => {
    if (Object.hasOwn(set, issue.path[0] ?? "")) return true;
    const at = inherited.findIndex((earlier) => isSameIssue(earlier, issue));
    if (at >= 0) inherited.splice(at, 1);
    return at < 0;
  });
  if (caused.length > 0) throw mismatch(recordName(change), caused);

  // A result with issues has no output. The record may pass without the fields at fault; else each is run by itself.
  const faulty = new Set(issuesOf(result).map(({ path }) => path[0]));
  const partial = yield check(Object.fromEntries(Object.entries(data).filter(([field]) => !faulty.has(field))));
  return partial.issues ? yield* outputByField(schema, set) : outputOf(partial.value, set, false);
}

/** A field's message may quote its value, which an increment changes. One about the whole record has only its text. */
function isSameIssue(a: Issue, b: Issue): boolean {
  return a.path[0] === b.path[0] && (a.path.length > 0 || a.message === b.message);
}

function outputOf(value: unknown, set: JsonObject, isNew: boolean): JsonObject {
  const output = encodeValue(value) as JsonObject;
  const conformed: JsonObject = {};
  for (const field of Object.keys(isNew ? { ...set, ...output } : set)) {
    setField(conformed, field, getField(field === "id" ? set : output, field));
  }
  return conformed;
}

/** Standard Schema cannot name a field's schema. Zod keeps them in `shape`, and Valibot in `entries`. */
function* outputByField(schema: StandardSchemaV1, set: JsonObject): Validation<JsonObject> {
  type FieldSchemas = Record<string, StandardSchemaV1 | undefined>;
  const { shape, entries } = schema as { shape?: FieldSchemas; entries?: FieldSchemas };
  const conformed = { ...set };
  for (const [field, value] of Object.entries(set)) {
    const standard = (shape ?? entries)?.[field]?.["~standard"];
    if (!standard) continue;
    const result = yield standard.validate(decodeValue(value));
    if (!result.issues) setField(conformed, field, encodeValue(result.value));
  }
  return conformed;
}

export function issuesOf({ issues = [] }: Result): Issue[] {
  return issues.map(({ path = [], message }) => ({
    path: path.map((step) => String(typeof step === "object" ? step.key : step)),
    message,
  }));
}

/** `what` opens the message. */
export function mismatch(what: string, found: Issue[]): TidemarkError {
  const issues = found.map(({ path, message }) => ({ path: path.join("."), message }));
  const text = issues.map(({ path, message }) => (path ? `${path}: ${message}` : message)).join("; ");
  return new TidemarkError("BAD_INPUT", `${what} does not fit the schema. ${text}`, { issues });
}
