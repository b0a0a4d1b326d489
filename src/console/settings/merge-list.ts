/**
 * The server replaces a list whole. This applies an edit, from `began` to `wanted`, to the list that the server has
 * at present, so that what was added or removed elsewhere meanwhile stays so.
 */
export function mergeList<Item>(began: readonly Item[], wanted: readonly Item[], current: readonly Item[]): Item[] {
  const [inBegan, inWanted, inCurrent] = [memberOf(began), memberOf(wanted), memberOf(current)];
  const addedElsewhere = current.filter((item) => !inBegan(item) && !inWanted(item));
  const bothTouchedOne = began.some((item) => !inWanted(item) && !inCurrent(item));
  const addedHere = wanted.some((item) => !inBegan(item) && !inCurrent(item));
  if (bothTouchedOne && (addedHere || addedElsewhere.length > 0)) {
    throw new Error("A row that you edited was changed elsewhere meanwhile. Discard to see it, then edit again.");
  }
  return [...wanted.filter((item) => inCurrent(item) || !inBegan(item)), ...addedElsewhere];
}

function memberOf<Item>(items: readonly Item[]): (item: Item) => boolean {
  const texts = new Set(items.map(textOf));
  return (item) => texts.has(textOf(item));
}

/** Equal for flat objects that differ only in the order of their members. */
function textOf(item: unknown): string {
  return JSON.stringify(item, Object.keys(item as object).sort());
}
