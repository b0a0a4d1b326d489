// The ways to reach a query's candidates.
import type { Json, Sort } from "../../../../core/model.ts";
import { compareStrings } from "../../../../core/values.ts";
import type { KeyRange } from "../../../store/query/index-entries.ts";
import type { Index } from "../indexes/catalog.ts";
import { clipped, encodeKey, encodePrefix, kindTag, storedRanges, TOP } from "../indexes/key.ts";
import type { Constraint, Constraints } from "./constraints.ts";

/** A walk of the collection in id order, or of the listed ids. */
export interface IdPath {
  ids?: readonly string[];
  /** Both bounds are exclusive. */
  above: string;
  below: string | null;
  descending: boolean;
  /** Whether the walk is in the sort's order. */
  ordered: boolean;
}

export interface IndexPath {
  index: Index;
  ranges: readonly KeyRange[];
  /** Higher for ranges that are likely to be narrower; 0 for the whole index. */
  narrowness: number;
  /** Present if the walk follows the sort, at least in its first field. */
  order?: IndexOrder;
}

export interface IndexOrder {
  descending: boolean;
  /** What a key begins with, given a record's values in the sort's fields. */
  prefixOf(sortKey: readonly (Json | undefined)[]): string;
  /** Whether entries with one prefix are in the sort's order too. */
  exact: boolean;
}

/** The few records that row rules let the caller read. */
export interface PositionPath {
  positions: readonly number[];
}

export type Path = IdPath | IndexPath | PositionPath;

/** More combinations of `in` lists than this are not spelled out. */
const MOST_RANGES = 10_000;

export function idPath(constraints: Constraints, sort: readonly Sort[]): IdPath {
  const [first] = sort;
  const ordered = !first || first.field === "id";
  const path: IdPath = { above: "", below: null, ordered, descending: ordered && first?.direction === "DESC" };
  const { points, from, to, prefix } = constraints.get("id") ?? {};
  if (points) return { ...path, ids: [...new Set(points.filter(isStorable))].sort(compareStrings) };
  if (isStorable(from?.value)) path.above = from.inclusive ? justBelow(from.value) : from.value;
  if (isStorable(to?.value)) path.below = to.inclusive ? `${to.value}\u0001` : to.value;
  if (prefix && isStorable(prefix)) {
    path.above = justBelow(prefix);
    const last = prefix.charCodeAt(prefix.length - 1);
    if (last < 0xd7ff) path.below = prefix.slice(0, -1) + String.fromCharCode(last + 1);
  }
  return path;
}

/** Whether a database can take it as text. No id is anything else. */
export function isStorable(value: Json | undefined): value is string {
  return typeof value === "string" && !value.includes("\0") && value.isWellFormed();
}

/** A bound below `text` that lets few other ids in. */
function justBelow(text: string): string {
  const points = [...text];
  const last = points.pop()?.codePointAt(0) ?? 0;
  return points.join("") + (last > 1 && last !== 0xe000 ? `${String.fromCodePoint(last - 1)}\u{10ffff}` : "");
}

/** Undefined if the index helps with neither the filter nor the sort. */
export function indexPath(index: Index, constraints: Constraints, sort: readonly Sort[]): IndexPath | undefined {
  let prefixes = [""];
  let matched = 0;
  /** The encodings of the leading fields that have just one value. */
  const fixed: string[] = [];
  for (const field of index.fields) {
    const points = constraints.get(field)?.points;
    if (!points || (matched > 0 && prefixes.length * points.length > MOST_RANGES)) break;
    const keys = [...new Set(points.map(encodeKey))].map(clipped);
    if (keys.length === 1 && fixed.length === matched) fixed.push(keys[0] as string);
    prefixes = prefixes.flatMap((prefix) => keys.map((key) => prefix + key));
    matched++;
  }
  const next = index.fields[matched];
  const bounds = next === undefined ? undefined : boundsOf(constraints.get(next) ?? {});
  const [low, high] = bounds ?? ["", TOP];
  const narrowness = 2 * matched + (bounds ? 1 : 0) + (index.unique && next === undefined ? 100 : 0);
  const order = orderOf(index, fixed, sort);
  if (narrowness === 0 && !order) return undefined;
  return { index, ranges: storedRanges(prefixes.map((prefix) => [prefix + low, prefix + high])), narrowness, order };
}

function boundsOf({ from, to, prefix }: Constraint): KeyRange | undefined {
  const lows: string[] = [];
  const highs: string[] = [];
  if (from) {
    lows.push(encodeKey(from.value) + (from.inclusive ? "" : TOP));
    highs.push(kindTag(from.value) + TOP);
  }
  if (to) {
    lows.push(kindTag(to.value));
    highs.push(encodeKey(to.value) + (to.inclusive ? TOP : ""));
  }
  if (prefix !== undefined) {
    lows.push(encodePrefix(prefix));
    highs.push(encodePrefix(prefix) + TOP);
  }
  return lows.length > 0 ? [clipped(lows.sort().at(-1) as string), clipped(highs.sort()[0] as string)] : undefined;
}

function orderOf(index: Index, fixed: readonly string[], sort: readonly Sort[]): IndexOrder | undefined {
  const constant = index.fields.slice(0, fixed.length);
  const free = index.fields.slice(fixed.length);
  const terms = [...sort, { field: "id" }]
    .map(({ field, direction }: Sort, at) => ({ field, descending: direction === "DESC", at }))
    .filter(({ field }) => !constant.includes(field));
  const descending = free.length > 0 && Boolean(terms[0]?.descending);
  let shared = 0;
  while (shared < free.length && terms[shared]?.field === free[shared] && terms[shared]?.descending === descending) {
    shared++;
  }
  const after = terms[shared];
  const exact = shared === free.length && (!after || (after.field === "id" && !after.descending));
  if (shared === 0 && !exact) return undefined;
  const lead = fixed.join("");
  const places = terms.slice(0, shared).map(({ at }) => at);
  return { descending, exact, prefixOf: (sortKey) => lead + places.map((at) => encodeKey(sortKey[at])).join("") };
}
