import type { Work } from "../../../access/budgets/work.ts";
import { locateHeldBlocks, type StoredBlock } from "../../../store/files/packs.ts";
import type { BlockContext } from "./context.ts";
import { readBlocks } from "./pack-reader.ts";

/** Short enough that the caller is still waiting for its answer. */
const READING_MS = 15_000;

/**
 * Reads those of the blocks that the container holds, and gives the ones that cannot be counted on: the damaged, and
 * any for which there was no time, since it is safe to be sent a block twice.
 */
export async function findDoubtful(
  { store, blockStore, logger }: BlockContext,
  container: string,
  hashes: readonly string[],
  work?: Work,
): Promise<StoredBlock[]> {
  if (hashes.length === 0) return [];
  const deadline = performance.now() + READING_MS;
  const held = await locateHeldBlocks(store, container, hashes);
  held.sort((a, b) => (a.pack === b.pack ? a.start - b.start : a.pack < b.pack ? -1 : 1));
  const sound = new Set<string>();
  for await (const run of readBlocks(blockStore, held, work)) {
    for (const { bytes, hash, pack } of run) {
      if (bytes) sound.add(hash);
      else logger.warn({ pack, block: hash }, "A block is missing or damaged, and an upload is to replace it");
    }
    if (performance.now() > deadline) break;
  }
  return held.filter(({ hash }) => !sound.has(hash));
}
