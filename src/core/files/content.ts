// How a file's bytes are named. One block: its SHA-256. More: the SHA-256 of the block list, a dash, and their number.
import { TidemarkError } from "../errors.ts";
import { MAX_BLOCK_BYTES, MIN_BLOCK_BYTES } from "./chunker.ts";
import { hashNow, isHash } from "./hash.ts";

export interface Block {
  hash: string;
  size: number;
}

export interface Content {
  contentHash: string;
  size: number;
}

/** The SHA-256 of no bytes. Empty content has no blocks, and every container has it. */
export const EMPTY_HASH = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";

/** An entry of a block list is the hash, a space, the size in seven digits, and a line feed. */
export const LIST_ENTRY_LENGTH = 73;

export function isContentHash(text: unknown): text is string {
  return typeof text === "string" && /^[0-9a-f]{64}(-[1-9]\d{0,8})?$/.test(text);
}

export function hasBlockList(contentHash: string): boolean {
  return contentHash.length > 64;
}

export function contentOf(blocks: readonly Block[]): Content {
  const size = blocks.reduce((sum, block) => sum + block.size, 0);
  if (blocks.length <= 1) return { contentHash: blocks[0]?.hash ?? EMPTY_HASH, size };
  return { contentHash: `${hashNow(encodeBlockList(blocks))}-${blocks.length}`, size };
}

/** The blocks of content that has no block list. */
export function plainBlocks({ contentHash, size }: Content): Block[] {
  return size === 0 ? [] : [{ hash: contentHash, size }];
}

export function encodeBlockList(blocks: readonly Block[]): string {
  return blocks.map(({ hash, size }) => `${hash} ${String(size).padStart(7, "0")}\n`).join("");
}

export function decodeBlockList(text: string): Block[] {
  const blocks: Block[] = [];
  for (let at = 0; at < text.length; at += LIST_ENTRY_LENGTH) {
    const hash = text.slice(at, at + 64);
    const rest = text.slice(at + 64, at + LIST_ENTRY_LENGTH);
    const line = `Line ${blocks.length + 1} of the block list`;
    if (!isHash(hash) || !/^ \d{7}\n$/.test(rest)) {
      throw new TidemarkError("BAD_INPUT", `${line} is not a SHA-256, a space and a size in seven digits.`);
    }
    const size = Number(rest);
    const least = at + LIST_ENTRY_LENGTH < text.length ? MIN_BLOCK_BYTES : 1;
    if (size < least || size > MAX_BLOCK_BYTES) {
      throw new TidemarkError("BAD_INPUT", `${line} has the size ${size}; it must be ${least} to ${MAX_BLOCK_BYTES}.`);
    }
    blocks.push({ hash, size });
  }
  return blocks;
}
