import { quote, TidemarkError } from "../../core/errors.ts";
import { type Block, type Content, EMPTY_HASH } from "../../core/files/content.ts";
import type { Frame } from "../../core/files/frames.ts";
import { type BlockApi, contentGone } from "../../protocol/blocks/block-api.ts";
import { Copies, type Copy } from "./copies.ts";

/** Small enough for a phone's memory and for a progress bar that moves. */
const BATCH_BYTES = 2 * 1024 * 1024;

/** Is told how many of the content's bytes are across. */
export type OnBytes = (bytes: number) => void;

/** Sends the blocks of a copy that the server lacks. */
export async function upload(api: BlockApi, copies: Copies, copy: Copy, onBytes: OnBytes): Promise<void> {
  const lost = () => new TidemarkError("NOT_FOUND", `This device has lost the bytes of file ${quote(copy.id)}.`);
  const blocks = await copies.readList(copy);
  if (!blocks) throw lost();
  const missing = await api.missing(blocks.map(({ hash }) => hash));
  async function send(frames: readonly Frame[]): Promise<void> {
    const [refusal] = (await api.upload(frames)).values();
    if (refusal) throw refusal;
  }
  let batch: Frame[] = [];
  let done = 0;
  for (const [index, block] of blocks.entries()) {
    done += block.size;
    if (!missing.delete(block.hash)) continue;
    const bytes = await copies.readBlock(copy.name, index, block.hash);
    if (!bytes) throw lost();
    batch.push({ ...block, pieces: [bytes] });
    if (missing.size === 0 || sizeOf(batch) < BATCH_BYTES) continue;
    await send(batch);
    batch = [];
    onBytes(done);
  }
  await send(batch);
  await api.join(blocks);
  onBytes(done);
}

interface Source {
  copy: Copy;
  index: number;
}

/**
 * A file's bytes, a block at a time: from a copy of this content, from an earlier version of the file, or else from
 * the server. `onBytes` is called only if the server is needed.
 */
export async function* read(
  api: BlockApi,
  copies: Copies,
  file: Content & { id: string },
  keep: boolean,
  onBytes: OnBytes,
): AsyncGenerator<Uint8Array> {
  const { contentHash, id } = file;
  if (contentHash === EMPTY_HASH) return;
  const sources = new Map<string, Source[]>();
  let blocks: Block[] | undefined;
  let target: Copy | undefined;
  for (const copy of new Set([...copies.withContent(contentHash), ...copies.ofFile(id)])) {
    const list = await copies.readList(copy);
    if (list && copy.contentHash === contentHash) {
      blocks = list;
      target = copy;
    }
    for (const [index, { hash }] of list?.entries() ?? []) {
      const known = sources.get(hash) ?? [];
      if (known.at(-1)?.copy !== copy) sources.set(hash, [...known, { copy, index }]);
    }
  }
  blocks ??= await api.blocksOf(file);
  let isListed = target !== undefined;
  target ??= { name: Copies.nameForDownload(contentHash), contentHash, id };
  const { name } = target;
  const unpins = [name, ...copies.ofFile(id).map((copy) => copy.name)].map((each) => copies.pin(each));

  const findLocally = async (hash: string): Promise<Uint8Array | undefined> => {
    for (const { copy, index } of sources.get(hash) ?? []) {
      const bytes = await copies.readBlock(copy.name, index, hash);
      if (bytes) return bytes;
    }
    return undefined;
  };

  try {
    let done = 0;
    let fetched = false;
    for (const batch of batchesOf(blocks)) {
      const found = new Map<string, Uint8Array | undefined>();
      const absent: typeof batch = [];
      for (const block of batch) {
        const own = await copies.readBlock(name, block.index, block.hash);
        if (!own) absent.push(block);
        found.set(block.hash, own ?? found.get(block.hash) ?? (await findLocally(block.hash)));
      }
      const lacking = [...found].filter(([, bytes]) => !bytes).map(([hash]) => hash);
      if (lacking.length > 0 && !fetched) onBytes(done);
      fetched ||= lacking.length > 0;
      for await (const { hash, bytes } of api.download(lacking)) found.set(hash, bytes);
      if (lacking.some((hash) => !found.get(hash))) throw contentGone();
      const bytesOf = ({ hash }: Block) => found.get(hash) as Uint8Array;
      if (keep && !isListed) await copies.writeList(target, blocks);
      isListed = true;
      if (keep) await Promise.all(absent.map((block) => copies.writeBlock(name, block.index, bytesOf(block))));
      done += sizeOf(batch);
      if (fetched) onBytes(done);
      // Copies, since the reader may change or transfer what it is given.
      for (const block of batch) yield new Uint8Array(bytesOf(block));
    }
  } finally {
    for (const unpin of unpins) unpin();
  }
}

function sizeOf(blocks: readonly Block[]): number {
  return blocks.reduce((sum, { size }) => sum + size, 0);
}

function* batchesOf(blocks: readonly Block[]): Generator<(Block & { index: number })[]> {
  let batch: (Block & { index: number })[] = [];
  for (const [index, block] of blocks.entries()) {
    batch.push({ ...block, index });
    if (sizeOf(batch) < BATCH_BYTES && index < blocks.length - 1) continue;
    yield batch;
    batch = [];
  }
}
