import fc from "fast-check";
import { expect, test } from "vitest";
import { applyChange } from "../../src/core/merge/apply.ts";
import { replayChange } from "../../src/core/merge/replay.ts";
import { SEED } from "./arbitraries.ts";

const rules = new Map([
  ["sum", "SUM"],
  ["list", "LIST"],
  ["set", "SET"],
  ["max", "MAX"],
] as const);
const name = fc.constantFrom(...rules.keys(), "__proto__");
const value = fc.oneof(fc.nat(3), fc.array(fc.nat(3), { maxLength: 4 }), fc.constantFrom(null, "x", { $int: "1" }));
const fields = (each: fc.Arbitrary<unknown>, maxLength: number) =>
  fc.array(fc.tuple(name, each), { maxLength }).map(Object.fromEntries);

function outcome(work: () => unknown) {
  try {
    return work();
  } catch (error) {
    return (error as Error).message;
  }
}

test("a device's replay gives what the server's merge gives for a change with no version", () => {
  const parts = fc.record({
    op: fc.constantFrom("CREATE", "UPDATE", "UPDATE", "UPSERT"),
    set: fields(value, 4),
    base: fields(value, 8),
    increment: fields(fc.nat(2), 1),
    unset: fc.array(name, { maxLength: 1 }),
  });
  fc.assert(
    fc.property(fc.option(fields(value, 6), { nil: undefined }), parts, (data, given) => {
      const named = [...Object.keys(given.set), ...Object.keys(given.increment), ...given.unset];
      fc.pre(new Set(named).size === named.length);
      const change = { collection: "c", id: "1", ...given };
      const current = data && { data, _version: 4, _deleted: false, provenance: null };
      const merged = outcome(() => {
        const result = applyChange(current, change, { strategy: "AUTO_MERGE", rules, deviceId: "d", position: 9 });
        return [result.data, result.changed];
      });
      const replayed = outcome(() => {
        const result = replayChange(data, change, rules);
        return [result, result !== data];
      });
      expect(replayed).toEqual(merged);
    }),
    { seed: SEED, numRuns: 2000 },
  );
});
