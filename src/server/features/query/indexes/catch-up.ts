// How a deploy's indexes are built: by the engine's walk, while queries do without them.
import type { DerivedStage } from "../../../engine/stages.ts";
import { deleteSomeEntries, insertEntries } from "../../../store/query/index-entries.ts";
import { allIndexes, INDEX_PART, isComplete, partOf } from "./catalog.ts";

export const derivedIndexes: DerivedStage = {
  partsOf: (config) =>
    allIndexes(config).map((index) => ({ name: partOf(index), definition: null, collections: [index.collection] })),

  async clear(tx, { id: container }, part) {
    if (!part.startsWith(INDEX_PART)) return false;
    return deleteSomeEntries({ tx, container, index: part.slice(INDEX_PART.length) }, 5000);
  },

  async fill(tx, container, records) {
    for (const index of allIndexes(container.config)) {
      if (isComplete(container, index)) continue;
      const entries = records
        .filter(({ collection }) => collection === index.collection)
        .map((record) => ({ key: index.keyOf(record), id: record.id }));
      await insertEntries({ tx, container: container.id, index: index.id }, entries);
    }
  },
};
