import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs";
import { setImmediate as breathe, setTimeout as sleep } from "node:timers/promises";
import { blocksOf, MIN_BLOCK_BYTES } from "../../core/files/chunker.ts";
import { type Block, contentOf } from "../../core/files/content.ts";
import { hashNow } from "../../core/files/hash.ts";
import type { LocalEntry } from "../plan/trees.ts";
import type { BufferPool } from "./buffer-pool.ts";
import { ChangedMeanwhile } from "./failures.ts";
import { stampOf } from "./scan.ts";

/** Never through a link, and never waiting on a pipe that has taken a file's place. */
const READ_FLAGS = constants.O_RDONLY | (constants.O_NOFOLLOW ?? 0) | (constants.O_NONBLOCK ?? 0);

export type OnBlock = (block: Block, bytes: Uint8Array) => Promise<void> | undefined;

/** Reads the file that the scan saw, block by block, and sets its `contentHash`. Throws if it has changed. */
export async function readBlocks(
  place: string,
  entry: LocalEntry,
  pool: BufferPool,
  onBlock: OnBlock,
): Promise<Block[]> {
  // A second write within one tick of the disk's clock would leave the stamp as it is, so let the tick pass.
  const tick = entry.modifiedAt % 1000 === 0 ? 2000 : 20;
  const age = Date.now() - entry.modifiedAt;
  if (Math.abs(age) < tick) await sleep(tick - age);

  const blocks: Block[] = [];
  const take = (bytes: Uint8Array) => {
    const block = { hash: hashNow(bytes), size: bytes.length };
    blocks.push(block);
    return onBlock(block, bytes);
  };
  const file = openSync(place, READ_FLAGS);
  const assertUnchanged = () => {
    if (stampOf(fstatSync(file)) !== entry.stamp) throw new ChangedMeanwhile();
  };
  try {
    if (entry.size <= MIN_BLOCK_BYTES) {
      const bytes = readInto(pool.take(entry.size), file, 0);
      assertUnchanged();
      if (bytes.length > 0) await take(bytes);
    } else {
      const fill = async (into: Uint8Array) => {
        await breathe();
        const count = readSync(file, into);
        assertUnchanged();
        return count;
      };
      for await (const bytes of blocksOf(fill, entry.size, pool.take)) await take(bytes);
    }
  } finally {
    closeSync(file);
  }
  const content = contentOf(blocks);
  if (content.size !== entry.size) throw new ChangedMeanwhile();
  entry.contentHash = content.contentHash;
  return blocks;
}

/** Shorter than `length` if the file ends first. */
export function readAt(file: number, start: number, length: number): Uint8Array {
  return readInto(Buffer.allocUnsafe(length), file, start);
}

function readInto(bytes: Uint8Array, file: number, start: number): Uint8Array {
  const { length } = bytes;
  let filled = 0;
  for (let count = 1; count > 0 && filled < length; filled += count) {
    count = readSync(file, bytes, filled, length - filled, start + filled);
  }
  return filled === length ? bytes : bytes.subarray(0, filled);
}

/** The block, if it is still at this place in this file. */
export function readKnownBlock(place: string, start: number, { hash, size }: Block): Uint8Array | undefined {
  let file: number | undefined;
  try {
    file = openSync(place, READ_FLAGS);
    const bytes = readAt(file, start, size);
    return hashNow(bytes) === hash ? bytes : undefined;
  } catch {
    // The server has it too.
    return undefined;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
