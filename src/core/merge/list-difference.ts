// A list's edit without the list. Items are known by value; an index only chooses among equal ones.
import type { Json, ListDifference, ListSplice } from "../model.ts";
import { canonicalJson } from "../values.ts";
import { align } from "./align.ts";

/** The difference that turns `base` into exactly `next`. */
export function listDifference(base: readonly Json[], next: readonly Json[]): ListDifference {
  const baseKeys = base.map(canonicalJson);
  const { origins, still } = align(baseKeys, next.map(canonicalJson));
  const splices: ListSplice[] = [];
  let baseFrom = 0;
  let nextFrom = 0;
  const spliceUpTo = (baseTo: number, nextTo: number) => {
    if (baseTo > baseFrom || nextTo > nextFrom)
      splices.push(spliceOf(base, baseFrom, baseTo, next.slice(nextFrom, nextTo)));
    baseFrom = baseTo + 1;
    nextFrom = nextTo + 1;
  };
  for (const [index, origin] of origins.entries()) if (still.has(origin)) spliceUpTo(origin, index);
  spliceUpTo(base.length, next.length);

  const tallies = tally(splices);
  const seen = positionsOf(baseKeys, tallies);
  const copies: [Json, number][] = [];
  for (const [key, { item, removed }] of tallies) {
    const count = seen.get(key)?.length ?? 0;
    if (count > removed) copies.push([item, count]);
  }
  return copies.length > 0 ? { splices, copies } : { splices };
}

function spliceOf(base: readonly Json[], from: number, to: number, insert: Json[]): ListSplice {
  const splice: ListSplice = { at: from };
  if (to > from) splice.remove = base.slice(from, to);
  if (insert.length === 0) return splice;
  splice.insert = insert;
  if (to === base.length) return splice;
  splice.before = base[to];
  if (from > 0) splice.after = base[from - 1];
  return splice;
}

/**
 * Applies a difference to a list that others may have changed too. At one place their inserts come first. What both
 * inserted appears once, and a removal beats a move.
 */
export function applyListDifference(list: readonly Json[], { splices, copies = [] }: ListDifference): Json[] {
  const tallies = tally(splices);
  const anchors = splices.flatMap(({ after, before }) => [after, before].filter((item) => item !== undefined));
  const keys = list.map(canonicalJson);
  const positions = positionsOf(keys, new Set([...tallies.keys(), ...anchors.map(canonicalJson)]));
  const seen = new Map(copies.map(([item, count]) => [canonicalJson(item), count]));
  for (const [key, each] of tallies) reconcile(each, seen.get(key) ?? each.removed, positions.get(key)?.length ?? 0);

  const removed = removedPositions(splices, tallies, positions);
  const inserts = new Map<number, Json[]>();
  for (const splice of splices) {
    const place = placeOf(splice, positions, list.length);
    const run = inserts.get(place) ?? [];
    for (const item of splice.insert ?? []) {
      const due = tallies.get(canonicalJson(item)) as Tally;
      if (due.inserted-- > 0) run.push(item);
    }
    inserts.set(place, run);
  }

  const edited: Json[] = [];
  for (let index = 0; index <= list.length; index++) {
    for (const item of inserts.get(index) ?? []) edited.push(item);
    if (index < list.length && !removed.has(index)) edited.push(list[index] as Json);
  }
  return edited;
}

/** How many copies of one value are removed and inserted. */
interface Tally {
  item: Json;
  removed: number;
  inserted: number;
}

/** The ascending indexes of some values in a list. */
type Positions = Map<string, number[]>;

function tally(splices: readonly ListSplice[]): Map<string, Tally> {
  const tallies = new Map<string, Tally>();
  const count = (item: Json, what: "removed" | "inserted") => {
    const key = canonicalJson(item);
    const each = tallies.get(key) ?? { item, removed: 0, inserted: 0 };
    each[what]++;
    tallies.set(key, each);
  };
  for (const { remove = [], insert = [] } of splices) {
    for (const item of remove) count(item, "removed");
    for (const item of insert) count(item, "inserted");
  }
  return tallies;
}

function positionsOf(keys: readonly string[], wanted: { has(key: string): boolean }): Positions {
  const positions: Positions = new Map();
  for (const [index, key] of keys.entries()) {
    if (!wanted.has(key)) continue;
    const found = positions.get(key);
    if (found) found.push(index);
    else positions.set(key, [index]);
  }
  return positions;
}

/** Takes out of a tally what others have done already, given the copies that the writer saw and those there now. */
function reconcile(each: Tally, seen: number, present: number): void {
  const ours = each.inserted - each.removed;
  const theirs = present - seen;
  const shared = ours * theirs > 0 ? Math.sign(ours) * Math.min(Math.abs(ours), Math.abs(theirs)) : 0;
  const target = Math.max(0, present + ours - shared);
  const moved = Math.min(each.removed, each.inserted);
  each.removed = Math.min(present, Math.max(0, present - target) + moved);
  each.inserted = target - present + each.removed;
}

function removedPositions(
  splices: readonly ListSplice[],
  tallies: Map<string, Tally>,
  positions: Positions,
): Set<number> {
  const removed = new Set<number>();
  for (const { at, remove = [] } of splices) {
    for (const [offset, item] of remove.entries()) {
      const key = canonicalJson(item);
      const due = tallies.get(key) as Tally;
      const position = nearest(positions.get(key), at + offset);
      if (due.removed === 0 || position === undefined || removed.has(position)) continue;
      removed.add(position);
      due.removed--;
    }
  }
  // In a list that has shifted, two removals can point at the same copy.
  for (const [key, due] of tallies) {
    const left = (positions.get(key) ?? []).filter((position) => !removed.has(position));
    for (const position of left.slice(0, due.removed)) removed.add(position);
  }
  return removed;
}

/** The index before which a splice inserts. */
function placeOf({ at, remove = [], after, before }: ListSplice, positions: Positions, length: number): number {
  if (before === undefined) return length;
  const nextWas = at + remove.length;
  const next = nearest(positions.get(canonicalJson(before)), nextWas);
  const previous = after === undefined ? undefined : nearest(positions.get(canonicalJson(after)), at - 1);
  if (previous === undefined) return next ?? Math.min(at, length);
  if (next === undefined) return previous + 1;
  // Neighbours that have changed places: follow the one that moved less.
  const followsPrevious = previous >= next && Math.abs(previous - (at - 1)) < Math.abs(next - nextWas);
  return followsPrevious ? previous + 1 : next;
}

function nearest(ascending: readonly number[] = [], index: number): number | undefined {
  let low = 0;
  for (let high = ascending.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if ((ascending[middle] as number) < index) low = middle + 1;
    else high = middle;
  }
  const [below, above] = [ascending[low - 1], ascending[low]];
  if (below === undefined || above === undefined) return below ?? above;
  return index - below < above - index ? below : above;
}
