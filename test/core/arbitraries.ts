// Values, filters and sorts drawn from a small, awkward pool, so that matches and ties are common.
import fc from "fast-check";
import type { Filter, Json, JsonObject, Sort } from "../../src/core/model.ts";

/** Fixed, so that a run can be repeated; `SEED=n` tries other cases. fast-check prints the seed of a failure. */
export const SEED = Number(process.env.SEED ?? 20260102);

const LONG = "x".repeat(450);

export const SCALARS: Json[] = [
  ...[null, true, false, 0, 1, -1, 2, 10, 0.1, 0.2, -0.5, 1e21, -1e300, 5e-324, 2 ** 53, 2 ** 53 + 2, 2 ** 63],
  ...["0", "1", "-1", "9007199254740992", "9007199254740993", "-9007199254740993", "9223372036854775807"].map(
    ($int) => ({ $int }),
  ),
  ...["", "1", "a", "A", "ab", "a\0", "a\0b", "a\u0001", "a b", "é", "e\u0301", "%", "_", "'", "\\", "null"],
  ...["\ud800", "\udc00", "😀", "\ud83d", "\uffff", "\ue000", LONG, `${LONG}a`, `${LONG}b`],
  ...["2026-01-02T03:04:05.678Z", "2026-01-02T04:04:05.678+01:00", "1969-12-31T23:59:59Z"].map(($date) => ({ $date })),
  ...["", "AA==", "AAA=", "/w==", "YQ=="].map(($bytes) => ({ $bytes })),
];

const scalar = fc.constantFrom(...SCALARS);
const key = fc.constantFrom("x", "y", "__proto__", "");
const objectOf = (names: fc.Arbitrary<string>, values: fc.Arbitrary<Json>, maxLength: number) =>
  fc.array(fc.tuple(names, values), { maxLength }).map((entries): JsonObject => Object.fromEntries(entries));
const nested = (item: fc.Arbitrary<Json>) => fc.oneof(fc.array(item, { maxLength: 3 }), objectOf(key, item, 2));
const common = fc.constantFrom<Json>(1, 2, "a", "ab", null, true);

export const value: fc.Arbitrary<Json> = fc.oneof(
  { weight: 4, arbitrary: common },
  { weight: 8, arbitrary: scalar },
  { weight: 3, arbitrary: nested(fc.oneof(common, scalar)) },
  { weight: 1, arbitrary: nested(nested(scalar)) },
);

export const data = objectOf(fc.constantFrom("a", "a", "b", "b", "c", "__proto__", "c.x"), value, 8);

export const field = fc.constantFrom("a", "a", "a", "b", "b", "c", "c.x", "c.0", "__proto__", "constructor", "id");

const term: fc.Arbitrary<Filter> = fc
  .tuple(
    field,
    fc.oneof(
      fc
        .tuple(fc.constantFrom("eq", "eq", "eq", "ne", "lt", "le", "gt", "ge", "contains", "notContains"), value)
        .map(([operator, operand]) => ({ [operator]: operand })),
      fc.record({ eq: common }),
      fc.record({ gt: scalar, le: scalar }),
      fc.record({ between: fc.tuple(value, value).filter((ends) => !ends.includes(null)) }),
      fc.record({ in: fc.array(value, { maxLength: 5 }) }),
      fc.record({ beginsWith: fc.constantFrom("", "a", "a\0", "x", LONG, "\ud83d", "%") }),
      fc.record({ exists: fc.boolean() }),
    ),
  )
  .map(([name, operators]) => ({ field: name, ...operators }));

const combined = (part: fc.Arbitrary<Filter>): fc.Arbitrary<Filter> =>
  fc.oneof(
    { weight: 3, arbitrary: term },
    { weight: 2, arbitrary: fc.record({ and: fc.array(part, { maxLength: 3 }) }) },
    { weight: 1, arbitrary: fc.record({ or: fc.array(part, { maxLength: 3 }) }) },
    { weight: 1, arbitrary: fc.record({ not: part }) },
  );

export const filter = combined(combined(term));

export const sort: fc.Arbitrary<Sort[]> = fc.array(
  fc.record({ field, direction: fc.constantFrom("ASC" as const, "DESC" as const) }),
  { maxLength: 3 },
);
