import { scopeFilters } from "../../../../core/scope.ts";
import type { Candidates, View } from "../../../engine/stages.ts";
import { countLive } from "../../../store/query/collection-rows.ts";
import { countEntries, entriesIn } from "../../../store/query/index-entries.ts";
import { positionsBetween, positionsById, positionsOfCollection } from "../../../store/query/positions.ts";
import type { ReadTransaction } from "../../../store/store.ts";
import { constraintsOf } from "../reading/constraints.ts";
import { type IndexPath, idPath, indexPath } from "../reading/paths.ts";
import { completeIndexes } from "./catalog.ts";

const MOST_MATCHES = 30_000;

/** How to find one collection's share of a scope: by ids, by an index, or with neither, whole. */
interface Part {
  collection: string;
  ids: readonly string[] | undefined;
  path: IndexPath | undefined;
}

/** Finds a scope's records by index, so that a first sync of a small part does not read the whole container. */
export function narrowToScope({ container, scope }: View): Candidates | undefined {
  if (!scope) return undefined;
  const parts = [...scopeFilters(scope)].map(([collection, filter]): Part => {
    const constraints = constraintsOf(filter);
    const [path] = completeIndexes(container, collection)
      .flatMap((index) => indexPath(index, constraints, []) ?? [])
      .filter(({ narrowness }) => narrowness > 0)
      .sort((a, b) => b.narrowness - a.narrowness);
    return { collection, ids: idPath(constraints, []).ids, path };
  });
  if (!parts.some(({ ids, path }) => ids ?? path)) return undefined;

  return async (tx, after, through, limit) => {
    // Each call lists every match, whereas a scan reads about limit × span ÷ matches records: they break even here.
    let room = Math.min(MOST_MATCHES, Math.ceil(Math.sqrt(limit * Math.max(through - after, 1))));
    const found: number[][] = [];
    for (const part of parts) {
      const positions = await positionsOf(tx, container.id, part, room);
      if (!positions) return positionsBetween(tx, container.id, after, through, limit);
      room -= positions.length;
      found.push(positions.filter((position) => position > after && position <= through));
    }
    return found
      .flat()
      .sort((a, b) => a - b)
      .slice(0, limit);
  };
}

/** Undefined if there are more than `most`. */
async function positionsOf(tx: ReadTransaction, container: string, { collection, ids, path }: Part, most: number) {
  const records = { tx, container, collection };
  if (ids) return ids.length > most ? undefined : positionsById(records, ids);
  if (!path) {
    const positions = (await countLive(records)) > most ? undefined : await positionsOfCollection(records, most + 1);
    return positions && positions.length <= most ? positions : undefined;
  }
  const index = { tx, container, index: path.index.id };
  if ((await countEntries(index, path.ranges, most + 1)) > most) return undefined;
  const entries = await entriesIn(index, path.ranges, most + 1);
  const matches = entries.map(({ id }) => id);
  return matches.length > most ? undefined : positionsById(records, matches);
}
