import { toStandardJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { applyDefaults } from "../../src/core/definition/defaults.ts";
import { declareApp } from "../../src/core/definition/deploy/declare.ts";
import { propertiesOf, wireTagOf } from "../../src/core/definition/json-schema.ts";
import { encodeValue } from "../../src/core/values.ts";
import { compileSchema } from "../../src/server/features/query/schemas/compile.ts";
import { PatternEngines } from "../../src/server/features/query/schemas/patterns/engines.ts";
import { Watchdog } from "../../src/server/features/query/schemas/time-limit.ts";

async function declare(schema) {
  const { declarations, unenforced } = await declareApp({
    version: 1,
    templates: { t: { collections: { c: { schema } } } },
  });
  const collection = declarations.templates.t.collections.c;
  const validate = await compileSchema(collection.schema, "The schema", new Watchdog(), new PatternEngines());
  return {
    ...collection,
    unenforced: unenforced.map(({ field, what }) => `${field}: ${what}`),
    takes: (data) => validate(encodeValue(data)),
  };
}

const zodTree = z.object({ at: z.date(), children: z.lazy(() => z.array(zodTree)) });
const valibotTree = v.object({ at: v.date(), children: v.array(v.lazy(() => valibotTree)) });
const tree = (at) => ({ at: new Date(), children: [{ at, children: [] }] });

// Each row: a name, the schema in Zod and in Valibot, values that fit, and values that do not.
const ENFORCED: [string, any, any, unknown[], unknown[]][] = [
  ["a date", z.date(), v.date(), [new Date()], ["2026-01-01T00:00:00Z", 1n, {}, { $date: "x", more: 1 }]],
  ["a bigint", z.bigint(), v.bigint(), [1n], [1, new Date()]],
  ["bytes", z.instanceof(Uint8Array), v.instance(Uint8Array), [new Uint8Array(2)], ["AA==", [0]]],
  ["a bigint literal", z.literal(2n), v.literal(2n), [2n], [2, 3n]],
  ["a list of dates or null", z.array(z.date()).nullable(), v.nullable(v.array(v.date())), [null, [new Date()]], [[1]]],
  ["bounds", z.int().min(1), v.pipe(v.number(), v.integer(), v.minValue(1)), [1], [0, 1.5]],
  ["an email", z.email(), v.pipe(v.string(), v.email()), ["a@example.com"], ["a"]],
  ["a URL", z.url(), v.pipe(v.string(), v.url()), ["https://example.com/é b"], ["example"]],
  ["a local time", z.iso.datetime({ local: true }), v.pipe(v.string(), v.isoDateTime()), ["2026-01-02T03:04"], ["x"]],
  ["a pattern with flags", z.string().regex(/^a$/i), v.pipe(v.string(), v.regex(/^a$/i)), ["A"], [1]],
  ["a plain object", z.object({}), v.object({}), [{ more: 1 }], [1]],
  ["a strict object", z.strictObject({}), v.strictObject({}), [{}], [{ more: 1 }]],
  ["a recursive schema", zodTree, valibotTree, [tree(new Date())], [tree(1)]],
  ["a transform's result", z.string().transform(Number), v.pipe(v.string(), v.transform(Number)), [1], []],
];

describe.each([
  { library: "Zod", object: z.object, pick: (zod, _valibot) => zod },
  { library: "Valibot", object: v.object, pick: (_zod, valibot) => valibot },
])("with $library", ({ object, pick }: any) => {
  test.each(ENFORCED)("the server's validator agrees on %s", async (_name, zod, valibot, good, bad) => {
    const { takes, schema } = await declare(object({ field: pick(zod, valibot) }));
    expect(good.filter((field) => !takes({ field }))).toEqual([]);
    expect(bad.filter((field) => takes({ field }))).toEqual([]);
    expect(JSON.stringify(schema)).not.toContain("x-tidemark");
  });

  test("fixed defaults reach old rows, at any depth, and are not required", async () => {
    const { defaults, takes, unenforced } = await declare(
      pick(
        z.object({
          at: z.date().default(new Date(0)),
          n: z.bigint().default(1n),
          tags: z.array(z.string()).default(() => []),
          steps: z.array(z.object({ done: z.boolean().default(false) })).nullish(),
        }),
        v.object({
          at: v.optional(v.date(), new Date(0)),
          n: v.optional(v.bigint(), 1n),
          tags: v.optional(v.array(v.string()), () => []),
          steps: v.nullish(v.array(v.object({ done: v.optional(v.boolean(), false) }))),
        }),
      ),
    );
    const old = { steps: [{}, { done: true }] };
    const filled = applyDefaults(old, defaults);
    expect(filled).toEqual(encodeValue({ at: new Date(0), n: 1n, tags: [], steps: [{ done: false }, { done: true }] }));
    expect(applyDefaults(filled, defaults)).toBe(filled);
    expect({ old, fits: takes(old), unenforced }).toEqual({
      old: { steps: [{}, { done: true }] },
      fits: true,
      unenforced: [],
    });
  });

  test("a computed default is left to the writer, so that deploys repeat", async () => {
    const now = () => new Date();
    const schema = pick(z.object({ at: z.date().default(now) }), v.object({ at: v.optional(v.date(), now) }));
    const first = await declare(schema);
    expect(first).toMatchObject({ defaults: [], unenforced: ["at: a computed default"], schema: { required: ["at"] } });
    expect((await declare(schema)).schema).toEqual(first.schema);
    expect(wireTagOf(propertiesOf(first.schema).at)).toBe("$date");
  });

  test("what the server cannot enforce is named, with its field", async () => {
    const yes = () => true;
    const { unenforced } = await declare(
      pick(
        z
          .object({
            a: z.string().refine(yes).optional(),
            b: z.array(z.string().trim()),
            c: z.date().min(new Date(0)),
            d: z.custom(yes),
            e: z.string().min(1),
          })
          .refine(yes),
        v.pipe(
          v.object({
            a: v.optional(v.pipe(v.string(), v.check(yes))),
            b: v.array(v.pipe(v.string(), v.trim())),
            c: v.pipe(v.date(), v.minValue(new Date(0))),
            d: v.custom(yes),
            e: v.pipe(v.string(), v.minLength(1), v.brand("E")),
          }),
          v.check(yes),
        ),
      ),
    );
    expect(unenforced).toEqual([
      ": a refinement",
      "a: a refinement",
      "b.*: a transform",
      "c: a bound on a date, a bigint or bytes",
      "d: a custom type",
    ]);
  });

  test("a value with no wire form is refused, with its field", async () => {
    const schema = object({ seen: pick(z.set(z.string()), v.set(v.string())) });
    await expect(declare(schema)).rejects.toThrow('templates.t.collections.c.schema has a set in "seen"');
  });
});

test("any other Standard Schema is taken at its own JSON Schema", async () => {
  const { takes, defaults } = await declare(toStandardJsonSchema(v.object({ n: v.optional(v.number(), 1) })));
  expect({ good: takes({ n: 2 }), bad: takes({ n: "2" }), defaults }).toEqual({
    good: true,
    bad: false,
    defaults: [{ path: ["n"], value: 1 }],
  });
});

test.each([
  ["must be a Standard Schema", { type: "object" }],
  ["gives no JSON Schema", mini.object({})],
  ["must describe an object of fields", z.string()],
  ['has the field "_version", which is reserved', z.object({ _version: z.number() })],
])("a schema is refused that %s", async (words, schema) => {
  await expect(declare(schema)).rejects.toThrow(words);
});
