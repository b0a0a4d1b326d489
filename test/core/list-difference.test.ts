import fc from "fast-check";
import { expect, test } from "vitest";
import { checkChange } from "../../src/core/change.ts";
import { DEFAULT_LIMITS } from "../../src/core/limits.ts";
import { mergeLists } from "../../src/core/merge/list.ts";
import { applyListDifference, listDifference } from "../../src/core/merge/list-difference.ts";
import { replayChange } from "../../src/core/merge/replay.ts";

const withRepeats = fc.array(fc.constantFrom<any>("a", "b", "c", 1, null, { n: 1 }, [1]), { maxLength: 12 });
const distinct = fc.shuffledSubarray([..."abcdefghij"]);
const changeWith = (lists, more = {}): any => ({ op: "UPDATE", collection: "c", id: "1", lists, ...more });
const merged = (base, theirs, mine) => applyListDifference(theirs, listDifference(base, mine));

test("a difference passes the check, and turns the list that it was made on into exactly the writer's", () => {
  fc.assert(
    fc.property(withRepeats, withRepeats, (base, next) => {
      const difference = JSON.parse(JSON.stringify(listDifference(base, next)));
      checkChange(changeWith({ list: difference }), DEFAULT_LIMITS);
      expect(applyListDifference(base, difference)).toEqual(next);
    }),
    { numRuns: 2000 },
  );
});

test("on a list that another writer changed, it keeps the same items as the merge of whole lists", () => {
  fc.assert(
    fc.property(distinct, distinct, distinct, (base, theirs, mine) => {
      expect(merged(base, theirs, mine).toSorted()).toEqual(mergeLists(base, theirs, mine).toSorted());
    }),
    { numRuns: 2000 },
  );
});

test.each([
  ["both append", "ab", "abx", "aby", "abxy"],
  ["both insert at one place", "ab", "axb", "ayb", "axyb"],
  ["the list has shifted", "abc", "xxabc", "abyc", "xxabyc"],
  ["the next item is gone", "abc", "xac", "aybc", "xayc"],
  ["both remove one of two copies", "aab", "ab", "ab", "ab"],
  ["a repeated item is appended", "aa", "xaa", "aaa", "xaaa"],
  ["a moved item was removed", "abc", "bc", "bca", "bc"],
])("when %s, each edit lands in its place", (_, base, theirs, mine, expected) => {
  expect(merged([...base], [...theirs], [...mine]).join("")).toBe(expected);
});

test("any JSON as a difference is either refused as bad input or gives a list", () => {
  const splice = fc.record(
    {
      at: fc.integer({ min: -1, max: 20 }),
      remove: withRepeats,
      insert: withRepeats,
      after: fc.jsonValue(),
      before: fc.constant("a"),
    },
    { requiredKeys: [] },
  );
  const shaped = fc.record({ splices: fc.array(splice), copies: fc.array(fc.tuple(fc.constant("a"), fc.nat())) });
  fc.assert(
    fc.property(withRepeats, fc.oneof(shaped, fc.jsonValue()), (list, difference) => {
      const change = changeWith({ list: difference });
      try {
        checkChange(change, DEFAULT_LIMITS);
      } catch (error) {
        expect(error.code).toBe("BAD_INPUT");
        return;
      }
      expect(replayChange({ list }, change, new Map()).list).not.toContain(undefined);
    }),
    { numRuns: 1000 },
  );
});

test.each([
  [{ set: { list: [] } }, /both set and edited as a list/],
  [{ unset: ["list"] }, /both unset and edited as a list/],
  [{ op: "CREATE" }, /takes no "lists"/],
])("a difference beside %j is refused", (more, message) => {
  expect(() => checkChange(changeWith({ list: { splices: [] } }, more), DEFAULT_LIMITS)).toThrow(message);
});
