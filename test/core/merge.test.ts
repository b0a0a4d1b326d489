import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { checkChange } from "../../src/core/change.ts";
import { DEFAULT_LIMITS } from "../../src/core/limits.ts";
import { type Applied, applyChange } from "../../src/core/merge/apply.ts";
import { changedSince } from "../../src/core/merge/provenance.ts";
import type { Change, ConflictStrategy, JsonObject, MergeRule } from "../../src/core/model.ts";
import { SEED } from "./arbitraries.ts";

function frozen<Value>(value: Value): Value {
  if (typeof value === "object" && value !== null) Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}

/** One record, stored as JSON between changes. Position n is its nth change times ten. */
function history(set: JsonObject, strategy: ConflictStrategy = "AUTO_MERGE", rules: Record<string, MergeRule> = {}) {
  let state: Applied | undefined;
  const write = (deviceId: string | null, parts: Partial<Change>) => {
    const change: Change = frozen({ op: "UPDATE", collection: "todos", id: "1", ...parts });
    const position = ((state?._version ?? 0) + 1) * 10;
    const result = applyChange(state, change, { strategy, rules: new Map(Object.entries(rules)), deviceId, position });
    state = frozen(JSON.parse(JSON.stringify(result)));
    return result;
  };
  write("creator", { op: "CREATE", set });
  return write;
}
const code = (expected: string) => expect.objectContaining({ code: expected });

describe("rules", () => {
  test.each<[MergeRule, number, number | undefined]>([
    ["SERVER", 13, 15],
    ["CLIENT", 15, 13],
    ["MAX", 15, 13],
    ["MIN", 13, 15],
    ["SUM", 18, undefined],
  ])("from 10, with 13 on the server and 15 from the client, %s gives %i", (rule, kept, lost) => {
    const write = history({ n: 10 }, "AUTO_MERGE", { n: rule });
    write("a", { _version: 1, set: { n: 13 } });
    const result = write("b", { _version: 1, set: { n: 15, other: 1 }, base: { n: 10 } });
    expect(result.data).toEqual({ n: kept, other: 1 });
    expect(result.conflicts).toEqual([{ field: "n", rule, kept, lost }]);
  });

  test("equal values conflict only under SUM", () => {
    const write = history({ n: 10, m: 10 }, "AUTO_MERGE", { n: "SUM" });
    const change = { _version: 1, set: { n: 11, m: 11 }, base: { n: 10 } };
    write("a", change);
    expect(write("b", change)).toMatchObject({ data: { n: 12, m: 11 }, conflicts: [{ field: "n" }] });
  });

  test.each<MergeRule>(["LIST", "SET"])("under %s a second queued edit keeps the first one's merge", (rule) => {
    const write = history({ tags: ["a"] }, "AUTO_MERGE", { tags: rule });
    write("a", { _version: 1, set: { tags: ["a", "b"] } });
    expect(write("b", { _version: 1, set: { tags: ["a", "c"] }, base: { tags: ["a"] } }).data.tags).toEqual([..."abc"]);
    const second = write("b", { _version: 1, set: { tags: ["c", "d"] }, base: { tags: ["a", "c"] } });
    expect(second.data.tags).toEqual([..."bcd"]);
    expect(second.conflicts).toEqual([]);
  });

  test("a conflict without a base is refused, unless the writer cannot have seen the field", () => {
    const write = history({ n: 10 }, "AUTO_MERGE", { n: "SUM", fresh: "SUM" });
    write("a", { set: { n: 13, fresh: 1 } });
    expect(() => write("b", { _version: 1, set: { n: 15 } })).toThrow(code("BAD_INPUT"));
    expect(() => write("b", { _version: 1, set: { n: 15 }, base: {} })).toThrow('"todos/1": field "n"');
    expect(write("b", { _version: 1, set: { fresh: 2 }, base: {} }).data.fresh).toBe(3);
  });

  test("a rule that does not fit the values keeps the server's, and says so", () => {
    const write = history({ n: 1, m: 1 }, "AUTO_MERGE", { n: "SUM", m: "MAX" });
    write("a", { set: { n: "x", m: 2 } });
    expect(write("b", { _version: 1, set: { n: 2, m: "y" }, base: { n: 1 } }).conflicts).toEqual([
      { field: "n", rule: "SERVER", kept: "x", lost: 2 },
      { field: "m", rule: "SERVER", kept: 2, lost: "y" },
    ]);
  });
});

describe("a device's own edits", () => {
  test.each<ConflictStrategy>(["AUTO_MERGE", "REJECT", "CUSTOM"])("never conflict under %s", (strategy) => {
    const write = history({ t: 0 }, strategy);
    write("a", { _version: 1, set: { t: 1 } });
    expect(write("a", { _version: 1, set: { t: 2 } })).toMatchObject({ data: { t: 2 }, _version: 3, conflicts: [] });
  });

  test("do not hide another's change from REJECT", () => {
    const write = history({ t: 0 }, "REJECT");
    write("b", { set: { u: 1 } });
    write("a", { set: { t: 1 } });
    expect(() => write("a", { _version: 1, set: { t: 2 } })).toThrow(code("CONFLICT"));
  });

  test("writers without a device are all strangers", () => {
    const write = history({ t: 0 });
    write(null, { _version: 1, set: { t: 1 } });
    expect(write(null, { _version: 1, set: { t: 2 } }).data.t).toBe(1);
  });

  test("the second loses too when the first lost, and an increment between changes nothing", () => {
    const write = history({ t: 0 });
    write("b", { set: { t: 100 } });
    expect(write("a", { _version: 1, set: { t: 1 } })).toMatchObject({ changed: false, _version: 2 });
    write("a", { _version: 1, increment: { t: 1 } });
    expect(write("a", { _version: 1, set: { t: 2 } }).conflicts).toMatchObject([{ kept: 101, lost: 2 }]);
  });

  test("may follow its own create or revival at version 0", () => {
    const write = history({ t: 0 }, "REJECT");
    expect(write("creator", { _version: 0, set: { t: 1 } }).data.t).toBe(1);
    write("b", { op: "DELETE" });
    write("a", { op: "CREATE", set: { u: 1 } });
    expect(write("a", { _version: 0, set: { t: 5 } })).toMatchObject({ data: { t: 5, u: 1 }, _version: 5 });
  });
});

describe("deletion", () => {
  test("beats a later update, which is told what it lost", () => {
    const write = history({ t: 0 });
    write("a", { op: "DELETE", _version: 1 });
    for (const op of ["UPDATE", "UPSERT"] as const) {
      const late = write("b", { op, _version: 1, set: { t: 1 } });
      expect(late).toMatchObject({ changed: false, _deleted: true, conflicts: [{ field: "t", lost: 1 }] });
    }
  });

  test("beats an earlier update, and reports the values that it never saw", () => {
    const write = history({ t: 0, u: 0 });
    write("b", { set: { t: 1 } });
    const result = write("a", { op: "DELETE", _version: 1 });
    expect(result).toMatchObject({ _deleted: true, _version: 3, data: { t: 1, u: 0 } });
    expect(result.conflicts).toEqual([{ field: "t", rule: "CLIENT", lost: 1 }]);
  });

  test("gives way to a concurrent update under CLIENT_WINS", () => {
    const write = history({ t: 0, u: 0 }, "CLIENT_WINS");
    write("a", { op: "DELETE" });
    expect(() => write("b", { set: { t: 1 } })).toThrow(code("NOT_FOUND"));
    expect(write("b", { _version: 1, set: { t: 1 } })).toMatchObject({ _deleted: false, data: { t: 1, u: 0 } });
  });

  test("lets CREATE revive the id with only its new fields", () => {
    const write = history({ old: 1 });
    expect(() => write("a", { op: "CREATE", set: {} })).toThrow(code("ALREADY_EXISTS"));
    write("a", { op: "DELETE" });
    expect(write("a", { op: "DELETE" }).changed).toBe(false);
    const { data, _version, provenance } = write("b", { op: "CREATE", set: { young: 1 } });
    expect([data, _version]).toEqual([{ young: 1 }, 3]);
    expect([changedSince(provenance, ["old"], 20), changedSince(provenance, ["young"], 20)]).toEqual([true, true]);
  });
});

test("UPSERT at version 0 merges with a record that another device made", () => {
  const write = history({ t: "theirs", n: 2 }, "AUTO_MERGE", { n: "SUM" });
  const { data } = write("a", { op: "UPSERT", _version: 0, set: { t: "mine", u: 1, n: 3 } });
  expect(data).toEqual({ t: "theirs", u: 1, n: 5 });
});

test("null is a value, a field left out stays, and a change that alters nothing raises no version", () => {
  const write = history({ note: "x", t: { a: 1, b: 2 } });
  expect(write("a", { set: { note: null } }).data).toEqual({ note: null, t: { a: 1, b: 2 } });
  expect(write("a", { set: { t: { b: 2, a: 1 } }, unset: ["none"] })).toMatchObject({ changed: false, _version: 2 });
});

test("__proto__ and constructor are fields like any other", () => {
  const write = history({});
  const { data } = write("a", { set: JSON.parse('{"__proto__":{"x":1}}'), increment: { constructor: 2 } });
  expect(JSON.stringify(data)).toBe('{"__proto__":{"x":1},"constructor":2}');
  expect(JSON.stringify(write("a", { unset: ["__proto__"] }).data)).toBe('{"constructor":2}');
});

test("an edit made on a version that a restore undid applies, and reports what it overwrote", () => {
  const result = history({ t: 0 })("a", { _version: 7, set: { t: 1 } });
  expect(result).toMatchObject({ data: { t: 1 }, conflicts: [{ rule: "CLIENT", kept: 1, lost: 0 }] });
  expect(() => history({ t: 0 }, "REJECT")("a", { _version: 7, set: { t: 1 } })).toThrow(code("CONFLICT"));
});

test("provenance stays small while keys churn, and then errs towards changed", () => {
  const write = history({ stays: 1 });
  for (let i = 0; i < 600; i++) write(`device${i}`, { set: { [`k${i}`]: i }, unset: [`k${i - 1}`] });
  const { provenance } = write("a", { set: { last: 1 } });
  expect(JSON.stringify(provenance).length).toBeLessThan(14_000);
  expect(changedSince(provenance, ["k0"], 25)).toBe(true);
  expect(changedSince(provenance, ["k0", "stays"], 6000)).toBe(false);
});

test("random edits agree with a model that remembers every change", () => {
  const edit = fc.record({
    device: fc.constantFrom("a", "b", null),
    lag: fc.nat(4),
    field: fc.constantFrom("x", "y"),
    value: fc.option(fc.nat(2), { nil: undefined }),
  });
  fc.assert(
    fc.property(fc.array(edit, { maxLength: 25, size: "max" }), (edits) => {
      const write = history({ x: 0 });
      const log = [{ device: "creator" as string | null, field: "x", value: 0 as number | undefined }];
      for (const { device, lag, field, value } of edits) {
        const _version = Math.max(1, log.length - lag);
        const last = log.findLastIndex((entry) => entry.field === field);
        const differs = log[last]?.value !== value;
        const loses = differs && last >= _version && (device === null || log[last]?.device !== device);
        if (differs && !loses) log.push({ device, field, value });
        const result = write(
          device,
          value === undefined ? { _version, unset: [field] } : { _version, set: { [field]: value } },
        );
        expect(result._version).toBe(log.length);
        expect(result.data[field]).toBe(log.findLast((entry) => entry.field === field)?.value);
        expect(result.conflicts.map(({ lost }) => lost)).toEqual(loses ? [value] : []);
        const changed = log.slice(_version).some((entry) => entry.field === "x");
        expect(changedSince(result.provenance, ["x"], _version * 10)).toBe(changed);
      }
    }),
    { seed: SEED, numRuns: 400 },
  );
});

test("SUM counts every offline edit once, however the devices' queues interleave", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(2), fc.integer({ min: -3, max: 3 }))), (edits) => {
      const write = history({ n: 10 }, "AUTO_MERGE", { n: "SUM" });
      const local = [10, 10, 10];
      let total = 10;
      for (const [device, amount] of edits) {
        const base = { n: local[device] as number };
        local[device] = base.n + amount;
        total += amount;
        expect(write(`d${device}`, { _version: 1, set: { n: base.n + amount }, base }).data.n).toBe(total);
      }
    }),
    { seed: SEED, numRuns: 500 },
  );
});

test.each<[object, string]>([
  [{ id: null }, "A record id"],
  [{ collection: "" }, "A collection name"],
  [{ _version: -1 }, "_version"],
  [{ set: [1] }, "object"],
  [{ set: { id: 1 } }, "reserved"],
  [{ unset: ["_version"] }, "reserved"],
  [{ increment: { n: "1" } }, "number"],
  [{ set: { n: 1 }, increment: { n: 1 } }, "both set and incremented"],
  [{ set: { n: 1 }, unset: ["n"] }, "both set and unset"],
  [{ op: "DELETE", set: { n: 1 } }, 'takes no "set"'],
  [{ op: "CREATE", unset: ["n"] }, 'takes no "unset"'],
  [{ set: { n: { $int: "x" } } }, 'Record "c/1" at "n"'],
  [{ condition: { eq: 1 } }, "filter"],
])("the change %j is refused", (parts, cause) => {
  expect(() => checkChange({ op: "UPDATE", collection: "c", id: "1", ...parts }, DEFAULT_LIMITS)).toThrow(cause);
});
