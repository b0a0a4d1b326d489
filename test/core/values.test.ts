import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { newId } from "../../src/core/ids.ts";
import { DEFAULT_LIMITS as limits } from "../../src/core/limits.ts";
import {
  addValues,
  canonicalJson,
  checkName,
  checkValue,
  compareValues,
  decodeValue,
  encodeValue,
  equalityKey,
  utf8Length,
  valuesEqual,
} from "../../src/core/values.ts";
import { SEED, value } from "./arbitraries.ts";

const options = { seed: SEED, numRuns: 3000 };
const nest = (depth: number) => Array.from({ length: depth }).reduce((inner) => [inner], 1);

describe("checking", () => {
  test("every awkward but valid value is accepted", () => {
    fc.assert(
      fc.property(value, (each) => {
        expect(() => checkValue(each, limits, "It")).not.toThrow();
      }),
      options,
    );
  });

  test.each([
    [{ $int: "9223372036854775808" }, "64-bit"],
    [{ $int: "007" }, "64-bit"],
    [{ $int: 7 }, "64-bit"],
    [{ $date: "2026-02-30T00:00:00Z" }, "$date"],
    [{ $date: "2026-01-02T03:04:05" }, "$date"],
    [{ $bytes: "abc" }, "base64"],
    [{ $bytes: "a=b=" }, "base64"],
    [Number.NaN, "finite"],
    [undefined, "Undefined"],
    [new Date(), "Date"],
    [1n, "BigInt"],
  ])("%o is refused with its path and the cause", (bad, cause) => {
    const check = () => checkValue({ a: [0, bad] }, limits, "It");
    expect(check).toThrow('It at "a.1"');
    expect(check).toThrow(cause);
  });

  test("an object with more keys than a typed value's is an ordinary object", () => {
    expect(() => checkValue({ $int: "x", other: 1 }, limits, "It")).not.toThrow();
  });

  test("nesting is allowed up to the limit, and very deep or circular values do not overflow the stack", () => {
    const circular: unknown[] = [];
    circular.push(circular);
    expect(() => checkValue(nest(32), limits, "It")).not.toThrow();
    for (const deep of [nest(33), nest(200_000), circular]) {
      expect(() => checkValue(deep, limits, "It")).toThrow("maxRecordDepth");
    }
  });

  test("a name is measured in bytes, and may not be empty or hold NUL or a lone surrogate", () => {
    expect(() => checkName("é".repeat(256), "An id", limits)).not.toThrow();
    expect(() => checkName("é".repeat(257), "An id", limits)).toThrow("514 bytes");
    for (const name of ["", "a\0", "\ud800", 5]) expect(() => checkName(name, "An id", limits)).toThrow(/^An id /);
  });

  test("utf8Length agrees with Node", () => {
    const text = fc.string({ unit: fc.constantFrom("a", "é", "\u07ff", "\u0800", "😀", "\ud800", "\udc00") });
    fc.assert(
      fc.property(text, (each) => utf8Length(each) === Buffer.byteLength(each)),
      options,
    );
  });
});

describe("order", () => {
  test("kinds and values sort as documented", () => {
    const ascending = [
      ...[undefined, null, false, true, -1e300, 0, 0.5, 2 ** 53, { $int: "9007199254740993" }, 2 ** 53 + 2],
      ...["", "A", "a", "a\0", "\uffff", "😀", { $date: "2026-01-02T03:00:00+02:00" }],
      ...[{ $date: "2026-01-02T02:00:00Z" }, { $bytes: "AA==" }, { $bytes: "/w==" }, [], [1], [1, 0], [2], {}],
    ];
    for (const [i, a] of ascending.entries()) {
      for (const [j, b] of ascending.entries()) expect(Math.sign(compareValues(a, b))).toBe(Math.sign(i - j));
    }
  });

  test("the order is total, and its ties are the equality keys'", () => {
    fc.assert(
      fc.property(value, value, value, (a, b, c) => {
        expect(Math.sign(compareValues(a, b)) + Math.sign(compareValues(b, a))).toBe(0);
        if (compareValues(a, b) <= 0 && compareValues(b, c) <= 0) expect(compareValues(a, c)).toBeLessThanOrEqual(0);
        expect(equalityKey(a) === equalityKey(b)).toBe(compareValues(a, b) === 0);
        expect(canonicalJson(a) === canonicalJson(b)).toBe(valuesEqual(a, b));
        expect(valuesEqual(a, JSON.parse(canonicalJson(a)))).toBe(true);
      }),
      options,
    );
  });
});

describe("addition", () => {
  test("whole numbers stay exact, becoming $int when they must", () => {
    expect(addValues(1, 2)).toBe(3);
    expect(addValues(0.5, 2)).toBe(2.5);
    expect(addValues(Number.MAX_SAFE_INTEGER, 2)).toEqual({ $int: "9007199254740993" });
    expect(addValues({ $int: "9007199254740993" }, -1)).toEqual({ $int: "9007199254740992" });
  });

  test("a sum that cannot be stored is refused", () => {
    expect(() => addValues({ $int: "9223372036854775807" }, 1)).toThrow("64-bit");
    expect(() => addValues({ $int: "1" }, 0.5)).toThrow("fraction");
    expect(() => addValues(1.5e308, 1.5e308)).toThrow("too large");
  });
});

test("new ids are distinct, and begin with the time", () => {
  const ids = Array.from({ length: 20_000 }, newId);
  expect(new Set(ids).size).toBe(ids.length);
  expect(ids.every((id) => /^[0-9a-z]{26}$/.test(id))).toBe(true);
  const time = [...newId().slice(0, 10)].reduce((n, c) => n * 32 + "0123456789abcdefghjkmnpqrstvwxyz".indexOf(c), 0);
  expect(Math.abs(time - Date.now())).toBeLessThan(60_000);
});

test("bigint, Date and Uint8Array go to the wire and back", () => {
  const native = { n: [2n ** 60n], at: new Date(5), bytes: Uint8Array.from({ length: 20_000 }, (_, i) => i) };
  const wire = encodeValue({ ...native, skipped: undefined });
  expect(wire).toMatchObject({ n: [{ $int: "1152921504606846976" }], at: { $date: "1970-01-01T00:00:00.005Z" } });
  expect(decodeValue(wire)).toStrictEqual(native);
  expect(() => checkValue(encodeValue(new Date(Number.NaN)), limits, "It")).toThrow("$date");
});

test("a value with several ways back to itself is refused at once", () => {
  const circular: Record<string, unknown> = {};
  Object.assign(circular, { a: circular, b: circular });
  expect(() => encodeValue(circular)).toThrow("circular");
});
