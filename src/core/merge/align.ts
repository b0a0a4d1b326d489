/** How one side's list came from the base. */
export interface Alignment {
  /** For each item, its index in the base, or -1 if it was inserted. */
  origins: number[];
  /** The indexes in the base of the items that were neither moved nor removed. */
  still: Set<number>;
}

/** Past this many ways to pair equal items, each is tried against only its nearest, to stay near linear time. */
const PAIR_BUDGET = 200_000;

interface Link {
  index: number;
  origin: number;
  previous: Link | undefined;
}

/** The longest common subsequence stays still; what else the lists share has moved. */
export function align(base: readonly string[], side: readonly string[]): Alignment {
  const origins = side.map(() => -1);
  const still = new Set<number>();
  const keep = (index: number, origin: number) => {
    origins[index] = origin;
    still.add(origin);
  };
  let start = 0;
  let baseEnd = base.length;
  let end = side.length;
  for (; start < end && start < baseEnd && base[start] === side[start]; start++) keep(start, start);
  while (start < end && start < baseEnd && base[baseEnd - 1] === side[end - 1]) keep(--end, --baseEnd);

  const places = new Map<string, number[]>();
  for (let origin = start; origin < baseEnd; origin++) {
    const key = base[origin] as string;
    const origins = places.get(key);
    if (origins) origins.push(origin);
    else places.set(key, [origin]);
  }
  for (let link = longestChain(side, start, end, places); link; link = link.previous) keep(link.index, link.origin);

  for (const [key, list] of places) places.set(key, list.filter((origin) => !still.has(origin)).reverse());
  for (let index = start; index < end; index++) {
    if (origins[index] === -1) origins[index] = places.get(side[index] as string)?.pop() ?? -1;
  }
  return { origins, still };
}

// Hunt and Szymanski's method: `tails[n]` ends the chain of n + 1 pairs whose last origin is lowest.
function longestChain(side: readonly string[], start: number, end: number, places: Map<string, number[]>) {
  const reach = Math.ceil(PAIR_BUDGET / (end - start) / 2);
  const met = new Map<string, number>();
  const tails: Link[] = [];
  for (let index = start; index < end; index++) {
    const key = side[index] as string;
    const nth = met.get(key) ?? 0;
    met.set(key, nth + 1);
    const nearest = places.get(key)?.slice(Math.max(0, nth - reach), nth + reach + 1) ?? [];
    for (const origin of nearest.reverse()) {
      let low = 0;
      for (let high = tails.length; low < high; ) {
        const middle = (low + high) >> 1;
        if ((tails[middle] as Link).origin < origin) low = middle + 1;
        else high = middle;
      }
      if (tails[low]?.origin !== origin) tails[low] = { index, origin, previous: tails[low - 1] };
    }
  }
  return tails.at(-1);
}
