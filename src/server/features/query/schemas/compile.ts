import type { Ajv, AnySchema, Options, ValidateFunction } from "ajv";
import { TidemarkError } from "../../../../core/errors.ts";
import type { Json } from "../../../../core/model.ts";
import { isObject } from "../../../../core/values.ts";
import type { PatternEngines } from "./patterns/engines.ts";
import type { Watchdog } from "./time-limit.ts";
import { UNIQUE_ITEMS } from "./unique-items.ts";

const COMPILE_TIMEOUT_MS = 3000;

/** Unicode mode refuses needless escapes such as `\-`, which patterns written for other validators often have. */
function compilePattern(pattern: string, flags: string): RegExp {
  try {
    return new RegExp(pattern, flags);
  } catch (error) {
    // Outside Unicode mode these would quietly mean other things.
    if (/\\[pPu]\{|\\[AZzhQ]/.test(pattern)) throw error;
    return new RegExp(pattern);
  }
}

// Without `loadSchema`, a $ref that leads outside the schema fails to compile: nothing is ever fetched.
// Inlined references could make the compiled code far larger than the schema.
const OPTIONS: Options = {
  strict: false,
  logger: false,
  ownProperties: true,
  inlineRefs: false,
  multipleOfPrecision: 9,
};

/** Each schema gets an instance of its own, so that one's `$id` means nothing to another. */
async function ajvFor(dialect: string, patterns: PatternEngines): Promise<Ajv> {
  const regExp = (source: string, flags: string) => {
    const pattern = compilePattern(source, flags);
    // Ajv tells patterns apart by their text.
    return { test: patterns.matcher(pattern), toString: () => String(pattern) };
  };
  const options = { ...OPTIONS, code: { regExp: Object.assign(regExp, { code: "compilePattern" }) } };
  if (/draft-0[67]/.test(dialect)) return new (await import("ajv")).Ajv(options);
  if (dialect.includes("2019-09")) return new (await import("ajv/dist/2019.js")).Ajv2019(options);
  return new (await import("ajv/dist/2020.js")).Ajv2020(options);
}

/** `where` opens the message of a refusal. */
export async function compileSchema(
  schema: Json,
  where: string,
  watchdog: Watchdog,
  patterns: PatternEngines,
): Promise<ValidateFunction> {
  const refusal = (why: string) => new TidemarkError("BAD_INPUT", `${where} is not a usable JSON Schema: ${why}.`);
  if (typeof schema !== "boolean" && !isObject(schema)) throw refusal("it must be an object");
  const { $schema: dialect = "2020-12", ...keywords } = isObject(schema) ? schema : {};
  if (typeof dialect !== "string" || !/draft-0[67]|2019-09|2020-12/.test(dialect)) {
    throw refusal('"$schema" must name draft-06, draft-07, 2019-09 or 2020-12');
  }
  if (keywords.$async) throw refusal('"$async" is not supported');
  const [ajv, formats] = await Promise.all([ajvFor(dialect, patterns), import("ajv-formats")]);
  // The package is CommonJS, and its function is its own `default`.
  (formats.default.default ?? formats.default)(ajv);
  for (const [name, format] of Object.entries(ajv.formats)) {
    if (format instanceof RegExp) ajv.addFormat(name, patterns.matcher(format));
  }
  ajv.removeKeyword("uniqueItems").addKeyword(UNIQUE_ITEMS);

  let validate: ValidateFunction | undefined;
  try {
    watchdog.finishesWithin(COMPILE_TIMEOUT_MS, () => {
      validate = ajv.compile((isObject(schema) ? keywords : schema) as AnySchema) as ValidateFunction;
    });
  } catch (error) {
    const outside = error instanceof Error && "missingRef" in error;
    if (outside) throw refusal(`"$ref" may only point within the schema, and ${error.missingRef} is not there`);
    throw refusal(error instanceof RangeError ? "it refers to itself without end" : (error as Error).message);
  }
  if (!validate) throw refusal("it takes too long to compile");
  return validate;
}
