import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../src/core/limits.ts";
import { compileModelFilter } from "../../src/server/features/amplify/filters.ts";
import { keyParts, recordId } from "../../src/server/features/amplify/keys.ts";
import { isOnCalendar, SCALARS } from "../../src/server/features/amplify/scalars.ts";
import { parseModels } from "../../src/server/features/amplify/schema/parse.ts";

const require = createRequire(import.meta.url);
const client = require(join(dirname(require.resolve("@aws-amplify/datastore")), "util.js"));
const SEED = { seed: 7, numRuns: 400 };

const SAMPLES = {
  AWSDate: ["2031-02-03", "2031-02-03Z", "2031-02-03+01:00:30"],
  AWSTime: ["04:05", "04:05:06.789Z", "04:05:06-07:00"],
  AWSDateTime: ["2031-02-03T04:05Z", "2031-02-03T04:05:06.789123+01:00"],
  AWSEmail: ["a.b+c@example.com", "x@localhost"],
  AWSURL: ["https://example.com/a?b", "mailto:a@example.com"],
  AWSPhone: ["+1 555-0100", "020 7946"],
  AWSIPAddress: ["192.0.2.1", "2001:db8::1", "::ffff:192.0.2.1", "fe80::1%eth0"],
  AWSJSON: ['{"a":[1]}', "null", '"x"'],
};

test.each(Object.entries(SAMPLES))("%s accepts nothing that DataStore would refuse", (type, samples) => {
  const { accepts, empty } = SCALARS.get(type);
  for (const sample of [...samples, empty])
    expect([sample, accepts(sample), client[`is${type}`](sample)]).toEqual([sample, true, true]);
  const damaged = fc
    .tuple(
      fc.constantFrom(...samples),
      fc.nat(30),
      fc.nat(2),
      fc.string({ unit: fc.constantFrom(..."019aZT:-+.@/% \n"), maxLength: 2 }),
    )
    .map(([sample, at, removed, added]) => sample.slice(0, at) + added + sample.slice(at + removed));
  fc.assert(
    fc.property(damaged, (value) => !accepts(value) || client[`is${type}`](value)),
    SEED,
  );
});

test("a written date must exist", () => {
  expect(isOnCalendar("AWSDate", "2032-02-29")).toBe(true);
  expect(isOnCalendar("AWSDate", "2031-02-29")).toBe(false);
  expect(isOnCalendar("AWSDateTime", "2031-02-03T24:00Z")).toBe(false);
  expect(isOnCalendar("AWSTime", "23:59:61")).toBe(false);
});

test("a composite key comes back from its id, whatever its parts hold", () => {
  const schema = parseModels('type A @model { a: ID! @primaryKey(sortKeyFields: ["n", "b"]) n: Int! b: String! }');
  const model = schema.models.get("A");
  const text = fc.string({ unit: fc.constantFrom("#", "\\", "x"), minLength: 1 });
  fc.assert(
    fc.property(text, fc.integer(), text, (a, n, b) => {
      expect(keyParts(schema, model, recordId(model, { a, n, b }))).toEqual([a, n, b]);
    }),
    SEED,
  );
  for (const id of ["x", "x#1", "x#01#y", "x#1.5#y", "x#1#", "x\\y#1#z"])
    expect(keyParts(schema, model, id)).toBeUndefined();
});

test("a filter selects the rows that DataStore's own evaluator selects", () => {
  const model = parseModels("type A @model { n: Int! s: String! note: String tags: [String] }").models.get("A");
  const word = fc.constantFrom("", "a", "ab", "b");
  const number = fc.integer({ min: -1, max: 2 });
  const term = (field, operators, operand) =>
    fc.record({ field: fc.constant(field), operator: fc.constantFrom(...operators), operand });
  const terms = fc.oneof(
    term("n", ["eq", "ne", "lt", "le", "gt", "ge"], number),
    term("n", ["between", "in", "notIn"], fc.tuple(number, number)),
    term("s", ["eq", "lt", "ge", "beginsWith", "contains", "notContains"], word),
    term("note", ["eq", "ne"], fc.option(word)),
    term("tags", ["contains", "notContains"], word),
  );
  const group = (child) =>
    fc.record({ type: fc.constantFrom("and", "or"), predicates: fc.array(child, { minLength: 1, maxLength: 3 }) });
  const negated = terms.map((inner) => ({ type: "not", predicates: [inner] }));
  const asFilter = ({ type, predicates, field, operator, operand }) =>
    type
      ? { [type]: type === "not" ? asFilter(predicates[0]) : predicates.map(asFilter) }
      : { [field]: { [operator]: operand } };
  const rows = fc.record({
    n: number,
    s: word,
    note: fc.option(word),
    tags: fc.option(fc.array(word, { maxLength: 2 })),
  });
  fc.assert(
    fc.property(group(fc.oneof(terms, negated, group(terms))), rows, (predicate, row) => {
      const { matches } = compileModelFilter(model, asFilter(predicate), DEFAULT_LIMITS);
      expect(matches(row)).toBe(client.validatePredicate(row, predicate.type, predicate.predicates));
    }),
    SEED,
  );
});
