// Sets of characters as ranges, with the meanings that JavaScript gives them.

/** The first and the last code point. */
export type Range = readonly [number, number];
export type CharacterSet = readonly Range[];

export const LAST_CODE_POINT = 0x10ffff;
export const LAST_CODE_UNIT = 0xffff;
export const FIRST_SURROGATE = 0xd800;
export const LAST_SURROGATE = 0xdfff;

const CASE_DISTANCE = 0x20;
const UPPER_CASE: Range = [0x41, 0x5a];
const LOWER_CASE: Range = [0x61, 0x7a];

/** Sorted, with no two ranges that touch. */
export function normalized(set: CharacterSet): CharacterSet {
  const merged: [number, number][] = [];
  for (const [first, last] of set.toSorted((a, b) => a[0] - b[0])) {
    const previous = merged.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else merged.push([first, last]);
  }
  return merged;
}

export function complement(set: CharacterSet): CharacterSet {
  const others: Range[] = [];
  let next = 0;
  for (const [first, last] of normalized(set)) {
    if (first > next) others.push([next, first - 1]);
    next = last + 1;
  }
  return next > LAST_CODE_POINT ? others : [...others, [next, LAST_CODE_POINT]];
}

/** The part of the set that lies in a range, moved by `distance`. */
export function within(set: CharacterSet, [from, through]: Range, distance = 0): CharacterSet {
  return set
    .map(([first, last]): Range => [Math.max(first, from) + distance, Math.min(last, through) + distance])
    .filter(([first, last]) => first <= last);
}

export function withBothAsciiCases(set: CharacterSet): CharacterSet {
  return [...set, ...within(set, UPPER_CASE, CASE_DISTANCE), ...within(set, LOWER_CASE, -CASE_DISTANCE)];
}

/** There are only so many escapes, so this cannot grow without end. */
const ESCAPES = new Map<string, CharacterSet>();

/** What `.`, `\s` or `\p{…}` matches. The engine itself is asked, so that the two agree on every version of Unicode. */
export function setOfEscape(source: string): CharacterSet {
  const known = ESCAPES.get(source);
  if (known) return known;
  const found: Range[] = [];
  const runs = new RegExp(`${source}+`, "gu");
  // In pieces of this size, no lone surrogate meets one with which it would form a pair.
  const PIECE = 0x400;
  const isProperty = /^\\p/i.test(source);
  // Past the first plane, the other escapes treat all characters alike.
  const end = isProperty ? LAST_CODE_POINT : LAST_CODE_UNIT;
  for (let start = 0; start < end; start += PIECE) {
    const codePoints: number[] = [];
    while (codePoints.length < PIECE) codePoints.push(start + codePoints.length);
    const width = start > LAST_CODE_UNIT ? 2 : 1;
    for (const { index, 0: run } of String.fromCodePoint(...codePoints).matchAll(runs)) {
      found.push([start + index / width, start + (index + run.length) / width - 1]);
    }
  }
  if (!isProperty && runs.test("\u{10000}")) found.push([LAST_CODE_UNIT + 1, LAST_CODE_POINT]);
  const set = normalized(found);
  ESCAPES.set(source, set);
  return set;
}
