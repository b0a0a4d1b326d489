import fc from "fast-check";
import { expect, test } from "vitest";
import { mergeLists } from "../../src/core/merge/list.ts";
import { mergeSets } from "../../src/core/merge/set.ts";
import { SEED } from "./arbitraries.ts";

const options = { seed: SEED, numRuns: 3000 };

test.each([
  ["both append", "a", "ab", "ac", "abc"],
  ["both insert at one index", "az", "asz", "acz", "ascz"],
  ["both insert the same item", "a", "ax", "amx", "amx"],
  ["both insert the same item at different places", "ab", "xab", "abx", "xab"],
  ["each removes one", "abc", "bc", "ab", "b"],
  ["one moves and the other inserts", "abc", "abcs", "cab", "cabs"],
  ["each moves one", "abcdef", "bcadef", "abcfde", "bcafde"],
  ["both move one item", "abcd", "bcda", "bcad", "bcda"],
  ["one moves what the other removes", "abc", "ab", "cab", "ab"],
  ["an insert follows a removed item", "abc", "ac", "abxc", "axc"],
  ["each removes one of two equal items", "aba", "ab", "ba", "b"],
  ["one repeats an item", "ab", "abs", "aab", "aabs"],
])("LIST: %s", (_, base, server, client, merged) => {
  expect(mergeLists([...base], [...server], [...client]).join("")).toBe(merged);
});

test("objects are the same item whatever their key order", () => {
  expect(mergeLists([{ a: 1, b: 2 }], [{ b: 2, a: 1 }, 3], [4])).toEqual([3, 4]);
  expect(mergeSets([{ a: 1, b: 2 }, 0], [{ b: 2, a: 1 }, 0, 3], [4, 0, 3, 3])).toEqual([0, 3, 4]);
});

test("with repeated items, one side's edit or the same edit on both comes through as it is", () => {
  const list = fc.array(fc.nat(3));
  fc.assert(
    fc.property(list, list, (base, edited) => {
      expect(mergeLists(base, base, edited)).toEqual(edited);
      expect(mergeLists(base, edited, base)).toEqual(edited);
      expect(mergeLists(base, edited, edited)).toEqual(edited);
    }),
    options,
  );
});

test("distinct items are kept unless a side removed them, and never doubled", () => {
  const list = fc.shuffledSubarray([...Array(9).keys()]);
  fc.assert(
    fc.property(list, list, list, (base, server, client) => {
      const survives = (item: number) => !base.includes(item) || (server.includes(item) && client.includes(item));
      const expected = [...new Set([...server, ...client])].filter(survives).sort();
      expect(mergeLists(base, server, client).sort()).toEqual(expected);
      expect(mergeSets(base, server, client).sort()).toEqual(expected);
    }),
    options,
  );
});

test("when nothing moves, each side's order is kept", () => {
  const side = (name: string) =>
    fc.array(fc.nat(3), { minLength: 6, maxLength: 6 }).map((edits) => {
      return edits.flatMap((edit, i) => [...(edit & 1 ? [`${name}${i}`] : []), ...(edit & 2 ? [i] : [])]);
    });
  fc.assert(
    fc.property(side("s"), side("c"), (server, client) => {
      const merged = mergeLists([0, 1, 2, 3, 4, 5], server, client);
      for (const list of [server, client]) {
        expect(merged.filter((item) => list.includes(item as string))).toEqual(list.filter((x) => merged.includes(x)));
      }
    }),
    options,
  );
});

test("long lists of few distinct items merge", () => {
  const base = Array.from({ length: 60_000 }, (_, i) => i % 3);
  expect(mergeLists(base, ["s", ...base, "t"], ["c", ...base, "d"])).toEqual(["s", "c", ...base, "t", "d"]);
});
