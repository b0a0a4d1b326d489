// Frees what no file uses, in three steps: containers let go of unused holdings, blocks that no container holds are
// forgotten, and packs that are mostly forgotten blocks are rewritten or deleted.
import { setImmediate as breathe } from "node:timers/promises";
import { decodeBlockList, hasBlockList } from "../../../../core/files/content.ts";
import { FRAME_HEADER_BYTES } from "../../../../core/files/frames.ts";
import {
  addUsage,
  changeRefs,
  deleteHoldings,
  type Holding,
  lockContainer,
  pageOfHoldings,
  readHoldings,
  readList,
} from "../../../store/files/holdings.ts";
import {
  blocksInPack,
  changePack,
  deleteUnheldBlocks,
  type PackRow,
  packHasBlocks,
  pageOfPacks,
  placeBlocks,
  type StoredBlock,
} from "../../../store/files/packs.ts";
import type { WriteTransaction } from "../../../store/store.ts";
import type { BlockContext } from "./context.ts";
import { readBlocks } from "./pack-reader.ts";
import { PACK_HEADER, PackWriter, removePack } from "./pack-writer.ts";

const PAGE_ROWS = 2000;
/** A pack is rewritten when less than this share of it is in use. */
const LEAST_USED_SHARE = 0.75;
/** However short the settings' times are, a pack that is being written gets this long. */
const OPEN_PACK_MS = 3_600_000;

export async function collectBlocks(context: BlockContext, signal?: AbortSignal): Promise<void> {
  await releaseUnused(context, signal);
  for (let after = ""; ; ) {
    const packs = await pageOfPacks(context.store, after, PAGE_ROWS);
    for (const pack of packs) {
      if (signal?.aborted) return;
      await tidyPack(context, pack);
      await breathe();
      after = pack.id;
    }
    if (packs.length < PAGE_ROWS) return;
  }
}

async function releaseUnused({ store, settings }: BlockContext, signal?: AbortSignal): Promise<void> {
  const cutoff = Date.now() - settings.unusedBlockSeconds * 1000;
  const isUnused = ({ refs, touchedAt }: Holding) => refs === 0 && touchedAt <= cutoff;
  for (let after = { container: "", hash: "" }; !signal?.aborted; await breathe()) {
    const page = await pageOfHoldings(store, after, PAGE_ROWS);
    const unused = page.filter(isUnused);
    for (const container of new Set(unused.map((holding) => holding.container))) {
      const hashes = unused.filter((holding) => holding.container === container).map(({ hash }) => hash);
      await store.write(async (tx) => {
        if (await lockContainer(tx, container)) await release(tx, container, hashes, isUnused);
      });
    }
    const last = page[PAGE_ROWS - 1];
    if (!last) return;
    after = last;
  }
}

async function release(
  tx: WriteTransaction,
  container: string,
  hashes: readonly string[],
  isUnused: (holding: Holding) => boolean,
): Promise<void> {
  const unused = [...(await readHoldings(tx, container, hashes)).values()].filter(isUnused);
  let freed = 0;
  for (const { hash, size } of unused) {
    if (!hasBlockList(hash)) {
      freed += size;
      continue;
    }
    const blocks = decodeBlockList(await readList(tx, container, hash));
    // They get their own time, since an upload may just have been told that the container has them.
    await changeRefs(tx, container, new Map(blocks.map((block) => [block.hash, -1])), Date.now());
  }
  const released = unused.map(({ hash }) => hash);
  await deleteHoldings(tx, container, released);
  await addUsage(tx, container, -freed);
}

async function tidyPack(context: BlockContext, pack: PackRow): Promise<void> {
  const { store, settings } = context;
  const age = Date.now() - pack.since;
  const retire = (tx: WriteTransaction) => changePack(tx, pack.state, { ...pack, state: "RETIRED", since: Date.now() });
  if (pack.state === "RETIRED") {
    if (age >= settings.retiredPackSeconds * 1000) await removePack(store, context.blockStore, pack.id);
    return;
  }
  if (pack.state === "OPEN") {
    if (age >= Math.max(settings.unusedBlockSeconds * 1000, OPEN_PACK_MS)) await store.write(retire);
    return;
  }
  let blocks = await blocksInPack(store, pack.id);
  if (blocks.some(({ held }) => !held)) {
    await store.write((tx) => deleteUnheldBlocks(tx, pack.id));
    blocks = await blocksInPack(store, pack.id);
  }
  const used = blocks.reduce((sum, { size }) => sum + FRAME_HEADER_BYTES + size, 0);
  if (used >= (pack.size - PACK_HEADER.length) * LEAST_USED_SHARE) return;
  await rewrite(context, blocks);
  if (!(await packHasBlocks(store, pack.id))) await store.write(retire);
}

/** A damaged block stays where it is, and keeps its pack. */
async function rewrite(
  { store, logger, blockStore, later }: BlockContext,
  blocks: readonly StoredBlock[],
): Promise<void> {
  let pack: PackWriter | undefined;
  try {
    for await (const run of readBlocks(blockStore, blocks)) {
      for (const { bytes, ...block } of run) {
        if (!bytes) {
          logger.error({ pack: block.pack, block: block.hash }, "A block is missing or damaged");
          continue;
        }
        pack ??= new PackWriter(store, blockStore, block.scope);
        await pack.add({ ...block, pieces: [bytes] }, block.scope);
      }
    }
    const moved = pack?.blocks ?? [];
    await pack?.seal((tx) => placeBlocks(tx, moved));
  } catch (error) {
    if (pack) later(pack.discard());
    throw error;
  }
}
