import fc from "fast-check";

/** `SEED=n` and `FUZZ_RUNS=n` explore further. fast-check prints the seed of a failure. */
export const runs = (quick: number) => ({
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.FUZZ_RUNS ?? quick),
});

export const oddText = fc.oneof(
  fc.string({ unit: "binary", maxLength: 12 }),
  fc.constantFrom(
    "",
    "a",
    "a.b",
    ".",
    "..",
    "id",
    "_version",
    "__proto__",
    "constructor",
    "\0",
    "\ud800",
    "%",
    "'",
    '"',
    "\\",
    "$1",
    "x".repeat(600),
  ),
);

const typedPayload = fc.oneof(
  oddText,
  fc.bigInt({ min: -(2n ** 65n), max: 2n ** 65n }).map(String),
  fc.date({ noInvalidDate: true }).map((date) => date.toISOString()),
  fc.base64String({ maxLength: 12 }),
  fc.constantFrom("-0", "01", "1e3", "2026-02-30T00:00:00.000Z", "2026-01-02", "AA", "A===", 1, null, []),
);

/** JSON that leans towards typed values, right and wrong. */
export const { value: oddValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      oddText,
      fc.boolean(),
      fc.constant(null),
      fc.integer(),
      fc.constantFrom(0.5, 1e308, -1e308, 5e-324, 2 ** 53),
    ),
    fc.tuple(fc.constantFrom("$int", "$date", "$bytes"), typedPayload).map(([key, payload]) => ({ [key]: payload })),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.dictionary(fc.oneof(oddText, fc.constant("$int")), tie("value"), { maxKeys: 3, noNullPrototype: true }),
  ),
}));

/** Overwrites, inserts, removes or cuts at a few places. */
export function mutationsOf(original: Uint8Array, places = fc.nat(original.length)) {
  const edit = fc.record({
    at: places,
    remove: fc.constantFrom(0, 1, 1, 1, 7, original.length),
    insert: fc.uint8Array({ maxLength: 2 }),
  });
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) =>
      edits.reduce(
        (bytes, { at, remove, insert }) => Buffer.concat([bytes.subarray(0, at), insert, bytes.subarray(at + remove)]),
        Buffer.from(original),
      ),
    );
}

/** Replaces one value somewhere in a JSON value. */
export function variantsOf(original: unknown) {
  const replace = (value, [step, ...rest], replacement) => {
    const keys = typeof value === "object" && value !== null ? Object.keys(value) : [];
    if (step === undefined || keys.length === 0) return replacement;
    const key = keys[step % keys.length];
    return Object.assign(structuredClone(value), { [key]: replace(value[key], rest, replacement) });
  };
  return fc
    .tuple(fc.array(fc.nat(50), { maxLength: 4 }), oddValue)
    .map(([steps, value]) => replace(original, steps, value));
}
