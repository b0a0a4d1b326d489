import { FRAME_HEADER_BYTES } from "../../../../core/files/frames.ts";
import { hashNow } from "../../../../core/files/hash.ts";
import type { Work } from "../../../access/budgets/work.ts";
import type { StoredBlock } from "../../../store/files/packs.ts";
import type { BlockStore } from "./block-store.ts";
import { handledLater } from "./pack-writer.ts";

const RUN_BYTES = 2 * 1024 * 1024;
/** Reading a little that is not wanted is cheaper than a second read. */
const GAP_BYTES = FRAME_HEADER_BYTES + 16 * 1024;

export interface ReadBlock extends StoredBlock {
  /** Undefined if the block is missing from the store, or does not match its hash. */
  bytes: Uint8Array | undefined;
}

/**
 * Reads and verifies blocks in the order given. Neighbours in a pack share one read, and one read runs ahead. With
 * `work`, each block is hashed in its caller's turn, and the reading stops once that caller has gone.
 */
export async function* readBlocks(
  blockStore: BlockStore,
  blocks: readonly StoredBlock[],
  work?: Work,
): AsyncGenerator<ReadBlock[]> {
  let ahead: Promise<ReadBlock[]> | undefined;
  for (const run of runsOf(blocks)) {
    const current = ahead;
    ahead = handledLater(readRun(blockStore, run, work));
    if (current) yield await current;
  }
  if (ahead) yield await ahead;
}

interface Run {
  pack: string;
  start: number;
  end: number;
  blocks: StoredBlock[];
}

function* runsOf(blocks: readonly StoredBlock[]): Generator<Run> {
  let run: Run | undefined;
  for (const block of blocks) {
    const { pack, start } = block;
    const end = start + block.size;
    if (run?.pack === pack && start >= run.end && start - run.end <= GAP_BYTES && end - run.start <= RUN_BYTES) {
      run.end = end;
      run.blocks.push(block);
    } else {
      if (run) yield run;
      run = { pack, start, end, blocks: [block] };
    }
  }
  if (run) yield run;
}

async function readRun(
  blockStore: BlockStore,
  { pack, start, end, blocks }: Run,
  work: Work | undefined,
): Promise<ReadBlock[]> {
  const run = await blockStore.read(pack, start, end - start);
  const read: ReadBlock[] = [];
  for (const block of blocks) {
    if (work) await work.pace();
    const bytes = run?.subarray(block.start - start, block.start - start + block.size);
    read.push({ ...block, bytes: bytes && hashNow(bytes) === block.hash ? bytes : undefined });
  }
  return read;
}
