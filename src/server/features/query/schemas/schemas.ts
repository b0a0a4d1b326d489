import { setImmediate } from "node:timers/promises";
import type { ErrorObject, ValidateFunction } from "ajv";
import { LRUCache } from "lru-cache";
import { recordName } from "../../../../core/change.ts";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import { limitExceeded } from "../../../../core/limits.ts";
import type { Json } from "../../../../core/model.ts";
import { isObject } from "../../../../core/values.ts";
import type { Draft } from "../../../engine/model.ts";
import type { CollectionConfig } from "../../../store/container.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { compileSchema } from "./compile.ts";
import { Watchdog } from "./time-limit.ts";

interface Validator {
  validate: ValidateFunction;
  /** Whether it has a keyword whose work can grow faster than the record. Only those pay for a watchdog. */
  unbounded: boolean;
  /** No record's data can hold `id`, so a schema that names it means the record's own. */
  namesId: boolean;
}

const UNBOUNDED = /"(pattern|patternProperties|format|uniqueItems|\$ref|\$dynamicRef|\$recursiveRef)":/;
const SMALL_RECORD = 4096;
const SLICE_MS = 10;

export class Schemas {
  readonly #watchdog = new Watchdog();
  readonly #byText = new LRUCache<string, Validator>({ max: 200 });
  readonly #byConfig = new WeakMap<CollectionConfig, Validator>();

  constructor(private readonly timeoutMs: number) {}

  /** Refuses a schema that cannot be compiled. */
  async validator(config: CollectionConfig): Promise<Validator> {
    let validator = this.#byConfig.get(config);
    if (validator) return validator;
    const text = JSON.stringify(config.schema);
    validator = this.#byText.get(text) ?? {
      validate: await compileSchema(config.schema, `The schema of ${quote(config.name)}`, this.#watchdog),
      unbounded: UNBOUNDED.test(text),
      namesId: namesId(config.schema),
    };
    this.#byText.set(text, validator);
    this.#byConfig.set(config, validator);
    return validator;
  }

  /** Judges the records that a commit leaves changed and live. Others are never looked at. */
  async check(draft: Draft): Promise<void> {
    for (const config of draft.container.config.collections) {
      if (config.schema === null) continue;
      const records: StoredRecord[] = [];
      for (const { before, after } of draft.writes.values()) {
        if (after.collection === config.name && !after._deleted && after._version !== before?._version)
          records.push(after);
      }
      if (records.length > 0) await this.#checkAll(await this.validator(config), records);
    }
  }

  async #checkAll(validator: Validator, records: readonly StoredRecord[]): Promise<void> {
    let at = 0;
    const slice = () => {
      const end = performance.now() + SLICE_MS;
      do checkOne(validator, records[at] as StoredRecord);
      while (++at < records.length && performance.now() < end);
    };
    const watched = validator.unbounded || records.some(({ row }) => row.data.length > SMALL_RECORD);
    while (at < records.length) {
      if (at > 0) await setImmediate();
      if (!watched) slice();
      else if (!this.#watchdog.finishesWithin(this.timeoutMs + SLICE_MS, slice) && at < records.length) {
        const what = `${recordName(records[at] as StoredRecord)} took more than ${this.timeoutMs} ms to check against its schema.`;
        throw limitExceeded(
          "schemaTimeoutMs",
          `${what} Look for a pattern that backtracks, or uniqueItems on a long list.`,
        );
      }
    }
  }
}

function namesId(schema: Json): boolean {
  if (!isObject(schema)) return false;
  const { required, properties } = schema;
  return (Array.isArray(required) && required.includes("id")) || (isObject(properties) && "id" in properties);
}

function checkOne({ validate, namesId }: Validator, record: StoredRecord): void {
  const { collection, id } = record;
  const refusal = (why: string, details = {}) =>
    new TidemarkError("BAD_INPUT", `${recordName(record)} breaks its schema: ${why}.`, { collection, id, ...details });
  try {
    if (validate(namesId ? { ...record.data, id } : record.data)) return;
  } catch (error) {
    throw error instanceof RangeError ? refusal("the schema refers to itself without end") : error;
  }
  // After the branches of an anyOf come its own words, which are the ones that hold.
  const { field, problem } = describe(validate.errors?.at(-1) as ErrorObject);
  throw refusal(`${field === "" ? "its data" : `field ${quote(field)}`} ${problem}`, { field });
}

function describe({ instancePath, params, message = "is not valid" }: ErrorObject): { field: string; problem: string } {
  const steps = instancePath
    .split("/")
    .slice(1)
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
  const extra = params.additionalProperty ?? params.unevaluatedProperty ?? params.propertyName;
  if (params.missingProperty !== undefined) {
    return { field: [...steps, params.missingProperty].join("."), problem: "is required" };
  }
  if (extra !== undefined) return { field: [...steps, extra].join("."), problem: "is not allowed" };
  const allowed = params.allowedValues && JSON.stringify(params.allowedValues);
  return { field: steps.join("."), problem: allowed?.length < 200 ? `must be one of ${allowed}` : message };
}
