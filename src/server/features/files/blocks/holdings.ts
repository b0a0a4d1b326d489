import { TidemarkError } from "../../../../core/errors.ts";
import { type Block, type Content, contentOf } from "../../../../core/files/content.ts";
import { formatBytes, limitExceeded } from "../../../../core/limits.ts";
import type { Work } from "../../../access/budgets/work.ts";
import type { Container } from "../../../store/container.ts";
import {
  addHoldings,
  addUsage,
  changeRefs,
  lockContainer,
  readHoldings,
  saveList,
} from "../../../store/files/holdings.ts";
import { placeBlocks, type StoredBlock } from "../../../store/files/packs.ts";
import { addUploads, uploadedBy } from "../../../store/files/uploads.ts";
import type { ReadTransaction, WriteTransaction } from "../../../store/store.ts";
import type { BlockContext } from "./context.ts";
import { findDoubtful } from "./damage.ts";

async function lockLiveContainer(tx: WriteTransaction, { id }: Container): Promise<void> {
  if (!(await lockContainer(tx, id))) throw new TidemarkError("NOT_FOUND", "The container was deleted.");
}

/** Blocks are stored once in each scope. */
export function scopeOf({ id, appId, config }: Container): string {
  return { CONTAINER: `c:${id}`, APP: `a:${appId}`, SERVER: "s" }[config.syncSettings.dedupe];
}

export function checkFileSize(size: number, { maxFileBytes }: { maxFileBytes: number }): void {
  if (size > maxFileBytes) throw limitExceeded("maxFileBytes", `A file can be at most ${formatBytes(maxFileBytes)}.`);
}

export function notUploaded(what: string): TidemarkError {
  return new TidemarkError("NOT_FOUND", `${what} is not in this container. Upload it first.`, {
    reason: "NOT_UPLOADED",
  });
}

async function holdingsOf(
  { uploader }: BlockContext,
  tx: ReadTransaction,
  container: Container,
  hashes: readonly string[],
) {
  const own = uploader === undefined ? hashes : [...(await uploadedBy(tx, container.id, uploader, hashes))];
  return readHoldings(tx, container.id, own);
}

/**
 * Which of the blocks the container has to be sent: those that it lacks, and those whose stored bytes have rotted.
 * Give `work` unless the caller has sent the bytes too, since a short list can name gigabytes.
 */
export async function findMissing(
  context: BlockContext,
  container: Container,
  hashes: readonly string[],
  work?: Work,
): Promise<string[]> {
  const missing = new Set(await findUnheld(context, container, hashes));
  const held = hashes.filter((hash) => !missing.has(hash));
  for (const { hash } of await findDoubtful(context, container.id, held, work)) missing.add(hash);
  return hashes.filter((hash) => missing.has(hash));
}

/** Which of the hashes the container lacks. The answer never depends on any other container. */
export async function findUnheld(
  context: BlockContext,
  container: Container,
  hashes: readonly string[],
): Promise<string[]> {
  const { store, settings } = context;
  let held = await holdingsOf(context, store, container, hashes);
  // The caller now counts on the others, so those that have been unused for long get more time.
  const now = Date.now();
  const ageing = [...held.values()].filter(
    ({ refs, touchedAt }) => refs === 0 && now - touchedAt > (settings.unusedBlockSeconds * 1000) / 4,
  );
  if (ageing.length > 0) {
    held = await store.write(async (tx) => {
      await lockLiveContainer(tx, container);
      const unchanged = ageing.map(({ hash }) => [hash, 0] as const);
      await changeRefs(tx, container.id, unchanged, now);
      return holdingsOf(context, tx, container, hashes);
    });
  }
  return hashes.filter((hash) => !held.has(hash));
}

/**
 * Gives the container the blocks of a new pack. Those that are new to it are read from this pack from now on, by every
 * container of the scope, as are those in `doubtful`. So an upload heals a copy that has rotted.
 */
export async function holdBlocks(
  { access, uploader }: BlockContext,
  tx: WriteTransaction,
  container: Container,
  blocks: readonly StoredBlock[],
  doubtful: readonly StoredBlock[],
): Promise<void> {
  await lockLiveContainer(tx, container);
  const hashes = blocks.map(({ hash }) => hash);
  const held = await readHoldings(tx, container.id, hashes);
  const fresh = blocks.filter(({ hash }) => !held.has(hash));
  const bytes = fresh.reduce((sum, { size }) => sum + size, 0);
  if (bytes > 0) await access.chargeBytes(tx, container, bytes);
  // A block stays in the scope in which it was first held, whatever `dedupe` has become.
  const scopes = new Map(doubtful.filter(({ hash }) => held.has(hash)).map(({ hash, scope }) => [hash, scope]));
  const healed = blocks.flatMap((block) => {
    const scope = scopes.get(block.hash);
    return scope === undefined ? [] : [{ ...block, scope }];
  });
  await placeBlocks(tx, [...fresh, ...healed]);
  await addHoldings(tx, container.id, scopeOf(container), blocks, Date.now());
  if (uploader !== undefined) await addUploads(tx, container.id, uploader, hashes);
  await addUsage(tx, container.id, bytes);
}

/** Joins blocks that the container holds into content that files can use. */
export async function holdList(
  context: BlockContext,
  container: Container,
  blocks: readonly Block[],
): Promise<Content> {
  const content = contentOf(blocks);
  const { contentHash: hash, size } = content;
  checkFileSize(size, context.settings);
  if (blocks.length <= 1) return content;
  const hashes = [...new Set(blocks.map((block) => block.hash))];
  await context.store.write(async (tx) => {
    await lockLiveContainer(tx, container);
    const now = Date.now();
    if ((await holdingsOf(context, tx, container, [hash])).size === 0) {
      const held = await holdingsOf(context, tx, container, hashes);
      const lacking = blocks.find((block) => held.get(block.hash)?.size !== block.size);
      if (lacking) throw notUploaded(`Block ${lacking.hash} of ${lacking.size} bytes`);
      if (context.uploader !== undefined) await addUploads(tx, container.id, context.uploader, [hash]);
    }
    if ((await readHoldings(tx, container.id, [hash])).size === 0) {
      await saveList(tx, container.id, hash, blocks);
      const oneMore = hashes.map((each) => [each, 1] as const);
      await changeRefs(tx, container.id, oneMore, now);
    }
    await addHoldings(tx, container.id, null, [{ hash, size }], now);
  });
  return content;
}
