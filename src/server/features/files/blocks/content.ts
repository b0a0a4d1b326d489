// Whole files' bytes, for plain PUT and GET.
import { TidemarkError } from "../../../../core/errors.ts";
import { blocksOf, fillFrom } from "../../../../core/files/chunker.ts";
import { type Block, type Content, hasBlockList, plainBlocks } from "../../../../core/files/content.ts";
import { hashNow } from "../../../../core/files/hash.ts";
import type { Container } from "../../../store/container.ts";
import { readListPart } from "../../../store/files/holdings.ts";
import { locateBlocks } from "../../../store/files/packs.ts";
import type { BlockContext } from "./context.ts";
import { checkFileSize, findMissing, findUnheld, holdList } from "./holdings.ts";
import { Intake } from "./intake.ts";
import { readBlocks } from "./pack-reader.ts";

/** Few enough that their places are fresh when they are read, however slowly the caller takes them. */
const BLOCKS_LOCATED_AT_ONCE = 32;

export async function storeContent(
  context: BlockContext,
  container: Container,
  body: AsyncIterable<Uint8Array>,
  expectedBytes: number | undefined,
): Promise<Content> {
  const blocks: Block[] = [];
  const seen = new Set<string>();
  let size = 0;
  let renewedAt = Date.now();
  await Intake.run(context, container, async (intake) => {
    for await (const bytes of blocksOf(fillFrom(body), expectedBytes)) {
      size += bytes.length;
      checkFileSize(size, context.settings);
      const block = { hash: hashNow(bytes), size: bytes.length };
      blocks.push(block);
      const missing = seen.has(block.hash) ? [] : await findMissing(context, container, [block.hash]);
      seen.add(block.hash);
      if (missing.length > 0) await intake.add({ ...block, pieces: [bytes] });
      // Asking for the earlier blocks keeps them from the collector during a very long upload.
      if (Date.now() - renewedAt > (context.settings.unusedBlockSeconds * 1000) / 4) {
        renewedAt = Date.now();
        await findUnheld(context, container, [...seen]);
      }
    }
  });
  return holdList(context, container, blocks);
}

/** The bytes from `start` up to `end`, verified. */
export async function* readContent(
  context: BlockContext,
  container: string,
  content: Content,
  start: number,
  end: number,
): AsyncGenerator<Uint8Array> {
  const { store } = context;
  for (let next = start; next < end; ) {
    const part = hasBlockList(content.contentHash)
      ? await readListPart(store, container, content.contentHash, next)
      : { start: 0, blocks: plainBlocks(content) };
    let at = part?.start ?? 0;
    const wanted: { hash: string; at: number }[] = [];
    for (const { hash, size } of part?.blocks ?? []) {
      if (at + size > next && at < end && wanted.length < BLOCKS_LOCATED_AT_ONCE) wanted.push({ hash, at });
      at += size;
    }
    const hashes = wanted.map(({ hash }) => hash);
    const places = new Map((await locateBlocks(store, container, hashes)).map((block) => [block.hash, block]));
    const located = hashes.flatMap((hash) => places.get(hash) ?? []);
    if (located.length === 0 || located.length < wanted.length) {
      throw new TidemarkError("NOT_FOUND", "The file was changed or deleted while it was read.");
    }
    at = wanted[0]?.at ?? 0;
    for await (const run of readBlocks(context.blockStore, located)) {
      for (const { bytes, hash, pack } of run) {
        if (!bytes) throw new Error(`Block ${hash} in pack ${pack} is missing or damaged.`);
        yield bytes.subarray(Math.max(0, start - at), end - at);
        at += bytes.length;
      }
    }
    next = at;
  }
}
