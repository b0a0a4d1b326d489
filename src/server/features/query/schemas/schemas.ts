import { setImmediate } from "node:timers/promises";
import type { ErrorObject, ValidateFunction } from "ajv";
import { LRUCache } from "lru-cache";
import { recordName } from "../../../../core/change.ts";
import { type WireTag, wireTagOf } from "../../../../core/definition/json-schema.ts";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import { limitExceeded } from "../../../../core/limits.ts";
import type { Json } from "../../../../core/model.ts";
import { getField, isObject } from "../../../../core/values.ts";
import { holderOf, verified } from "../../../access/verified-caller.ts";
import type { Draft } from "../../../engine/model.ts";
import type { CollectionConfig } from "../../../store/container.ts";
import { keyOf } from "../../../store/records.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { compileSchema } from "./compile.ts";
import { Overtime, startStopwatch } from "./overtime.ts";
import { PatternEngines } from "./patterns/engines.ts";
import { Watchdog } from "./time-limit.ts";

interface Validator {
  validate: ValidateFunction;
  /** Whether it has a keyword whose work can grow faster than the record. Only those pay for a watchdog. */
  unbounded: boolean;
  hasPatterns: boolean;
  /** No record's data can hold `id`, so a schema that names it means the record's own. */
  namesId: boolean;
}

const UNBOUNDED = /"(pattern|patternProperties|format|uniqueItems|\$ref|\$dynamicRef|\$recursiveRef)":/;
const PATTERNS = /"(pattern|patternProperties|format)":/;
const TYPED_VALUES: Record<WireTag, string> = {
  $date: 'a date, which in JSON is { "$date": "2026-01-02T03:04:05.678Z" }',
  $int: 'a bigint, which in JSON is { "$int": "123" }',
  $bytes: 'bytes, which in JSON are { "$bytes": "<base64>" }',
};
const SMALL_RECORD = 4096;
const SLICE_MS = 10;
/** What JavaScript's engine gets of the time for one record, before RE2 takes over. */
const BACKTRACKING_SHARE = 0.1;
/** The overtime of one commit, as a multiple of the time for one record. */
const TIMEOUTS_PER_COMMIT = 2;

/** The checks of one commit. */
interface Tally {
  caller: string;
  overtimeMs: number;
  /** Whether the writer may be told what is wrong with a record. */
  explains(record: StoredRecord): boolean;
}

export class Schemas {
  readonly #watchdog = new Watchdog();
  readonly #byText = new LRUCache<string, Validator>({ max: 200 });
  readonly #byConfig = new WeakMap<CollectionConfig, Validator>();

  readonly #patterns = new PatternEngines();
  readonly #overtime: Overtime;

  constructor(private readonly timeoutMs: number) {
    // One check that was stopped does not yet hold up a caller's next commit.
    this.#overtime = new Overtime(1.5 * timeoutMs);
  }

  /** Refuses a schema that cannot be compiled. */
  async validator(config: CollectionConfig): Promise<Validator> {
    let validator = this.#byConfig.get(config);
    if (validator) return validator;
    const text = JSON.stringify(config.schema);
    validator = this.#byText.get(text) ?? {
      validate: await compileSchema(
        config.schema,
        `The schema of ${quote(config.name)}`,
        this.#watchdog,
        this.#patterns,
      ),
      unbounded: UNBOUNDED.test(text),
      hasPatterns: PATTERNS.test(text),
      namesId: namesId(config.schema),
    };
    this.#byText.set(text, validator);
    this.#byConfig.set(config, validator);
    return validator;
  }

  /** Judges the records that a commit leaves changed and live. Others are never looked at. */
  async check(draft: Draft): Promise<void> {
    const changed = new Map<string, StoredRecord[]>();
    for (const { before, after } of draft.writes.values()) {
      if (after._deleted || after._version === before?._version) continue;
      const records = changed.get(after.collection);
      if (records) records.push(after);
      else changed.set(after.collection, [after]);
    }
    const checked = draft.container.config.collections.filter(
      ({ name, schema }) => schema !== null && changed.has(name),
    );
    if (checked.length === 0) return;
    const tally: Tally = {
      caller: holderOf(verified(draft.caller), undefined),
      overtimeMs: 0,
      explains(record) {
        // The fault could be in a field that was there before, which the message would name.
        const before = draft.writes.get(keyOf(record))?.before;
        return !before || before._deleted || draft.rights.canRead(before);
      },
    };
    this.#overtime.admit(tally.caller);
    for (const config of checked)
      await this.#checkAll(await this.validator(config), changed.get(config.name) ?? [], tally);
  }

  async #checkAll(validator: Validator, records: readonly StoredRecord[], tally: Tally): Promise<void> {
    let at = 0;
    // A large record starts a slice, and so has all of its time.
    const slice = () => {
      const end = performance.now() + SLICE_MS;
      while (at < records.length) {
        checkOne(validator, records[at] as StoredRecord, tally);
        if (!isSmall(records[++at]) || performance.now() >= end) return;
      }
    };
    const sliceWithin = (ms: number) => this.#watchdog.finishesWithin(Math.ceil(ms) + SLICE_MS, slice);
    const charged = (run: () => boolean): boolean => {
      const [from, stopwatch] = [at, startStopwatch()];
      try {
        return run();
      } finally {
        const ms = stopwatch.overtimeMs(records.slice(from, at + 1));
        tally.overtimeMs += ms;
        this.#overtime.add(tally.caller, ms);
      }
    };
    const checkSome = async (): Promise<boolean> => {
      if (!validator.hasPatterns) {
        if (validator.unbounded || !isSmall(records[at])) return charged(() => sliceWithin(this.timeoutMs));
        return charged(() => {
          slice();
          return true;
        });
      }
      // A caller whose patterns have just been slow goes straight to RE2, but for long text, on which that is slow too.
      const mayBacktrack = !isSmall(records[at]) || this.#overtime.owedMs(tally.caller) < SLICE_MS;
      if (mayBacktrack && charged(() => sliceWithin(this.timeoutMs * BACKTRACKING_SHARE))) return true;
      const withRe2 = await this.#patterns.linear();
      return charged(() => withRe2(() => sliceWithin(this.timeoutMs)));
    };

    for (let yieldedAt = performance.now(); at < records.length; ) {
      if (tally.overtimeMs > TIMEOUTS_PER_COMMIT * this.timeoutMs) {
        throw tooSlow("The records of this commit take too long to check against their schemas. Split it.");
      }
      if (!(await checkSome()) && at < records.length) {
        throw tooSlow(
          `${recordName(records[at] as StoredRecord)} took more than ${this.timeoutMs} ms to check against its schema.`,
        );
      }
      if (performance.now() - yieldedAt < SLICE_MS) continue;
      await setImmediate();
      yieldedAt = performance.now();
    }
  }
}

function isSmall(record: StoredRecord | undefined): boolean {
  return (record?.row.data.length ?? 0) <= SMALL_RECORD;
}

function tooSlow(what: string): TidemarkError {
  const hint =
    "Look for a pattern that backtracks and has a lookaround or a backreference, or for references that branch.";
  return limitExceeded("schemaTimeoutMs", `${what} ${hint}`);
}

function namesId(schema: Json): boolean {
  if (!isObject(schema)) return false;
  const { required, properties } = schema;
  return (Array.isArray(required) && required.includes("id")) || (isObject(properties) && "id" in properties);
}

function checkOne({ validate, namesId }: Validator, record: StoredRecord, tally: Tally): void {
  const { collection, id } = record;
  const refusal = (why: string, details = {}) =>
    new TidemarkError("BAD_INPUT", `${recordName(record)} breaks its schema: ${why}.`, { collection, id, ...details });
  try {
    if (validate(namesId ? { ...record.data, id } : record.data)) return;
  } catch (error) {
    throw error instanceof RangeError ? refusal("the schema refers to itself without end") : error;
  }
  if (!tally.explains(record)) throw refusal("the change would leave it invalid");
  // After the branches of an anyOf come its own words, which are the ones that hold.
  const { field, problem } = describe(validate.errors?.at(-1) as ErrorObject, validate.schema as Json);
  throw refusal(`${field === "" ? "its data" : `field ${quote(field)}`} ${problem}`, { field });
}

function stepsOf(pointer: string): string[] {
  return pointer
    .split("/")
    .slice(1)
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
}

/** The part of the schema whose keyword failed. */
function schemaAt(root: Json, schemaPath: string): Json | undefined {
  const down = (schema: Json | undefined, step: string) => {
    if (Array.isArray(schema)) return schema[Number(step)];
    return isObject(schema) ? getField(schema, step) : undefined;
  };
  return stepsOf(schemaPath).slice(0, -1).reduce(down, root);
}

function describe(error: ErrorObject, schema: Json): { field: string; problem: string } {
  const { instancePath, schemaPath, params, message = "is not valid" } = error;
  const steps = stepsOf(instancePath);
  const tag = wireTagOf(schemaAt(schema, schemaPath));
  if (tag) return { field: steps.join("."), problem: `must be ${TYPED_VALUES[tag]}` };
  const extra = params.additionalProperty ?? params.unevaluatedProperty ?? params.propertyName;
  if (params.missingProperty !== undefined) {
    return { field: [...steps, params.missingProperty].join("."), problem: "is required" };
  }
  if (extra !== undefined) return { field: [...steps, extra].join("."), problem: "is not allowed" };
  const allowed = params.allowedValues && JSON.stringify(params.allowedValues);
  return { field: steps.join("."), problem: allowed?.length < 200 ? `must be one of ${allowed}` : message };
}
