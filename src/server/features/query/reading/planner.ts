import type { Filter, Sort } from "../../../../core/model.ts";
import { countLive } from "../../../store/query/collection-rows.ts";
import { countEntries } from "../../../store/query/index-entries.ts";
import { constraintsOf } from "./constraints.ts";
import { type IndexPath, idPath, indexPath, type Path } from "./paths.ts";
import type { Reader } from "./reader.ts";

const PROBE_LIMIT = 10_000;

/** Picks the way that reads the fewest records. `wanted` is how many come first in the sort, if not all are needed. */
export async function choosePath(
  reader: Reader,
  collection: string,
  filter: Filter | null | undefined,
  { sort = [], wanted }: { sort?: readonly Sort[]; wanted?: number } = {},
): Promise<Path> {
  const constraints = constraintsOf(filter);
  const byId = idPath(constraints, sort);
  if (byId.ids) return byId;
  const paths = reader
    .indexes(collection)
    .flatMap((index) => indexPath(index, constraints, sort) ?? [])
    .sort((a, b) => b.narrowness - a.narrowness || orderliness(b) - orderliness(a));
  const narrow = paths.filter(({ narrowness }) => narrowness > 0);
  const [likeliest] = narrow;
  const inOrder = wanted === undefined ? undefined : (paths.find(({ order }) => order) ?? (byId.ordered && byId));
  const readable = reader.readable(collection);
  if (!readable && !likeliest) return byId.ordered ? byId : inOrder || byId;
  if (!readable && likeliest && narrow.length === 1 && (!inOrder || inOrder === likeliest)) return likeliest;

  // A walk in order meets its page after about wanted × size ÷ matches records; a narrow one reads all the matches.
  const { tx, container } = reader;
  const size = inOrder ? await countLive({ tx, container, collection }) : 0;
  let fewest = inOrder ? Math.min(Math.ceil(Math.sqrt((wanted as number) * size)) + 1, 3 * PROBE_LIMIT) : PROBE_LIMIT;
  let best: Path = inOrder || likeliest || byId;
  for (const path of narrow) {
    const count = await countEntries({ tx, container, index: path.index.id }, path.ranges, fewest);
    if (count < fewest) [best, fewest] = [path, count];
  }
  const positions = await readable?.(fewest);
  return positions && positions.length < fewest ? { positions } : best;
}

function orderliness({ order }: IndexPath): number {
  return order ? (order.exact ? 2 : 1) : 0;
}
