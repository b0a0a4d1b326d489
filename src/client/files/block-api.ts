import { TidemarkError } from "../../core/errors.ts";
import {
  type Block,
  type Content,
  contentOf,
  decodeBlockList,
  encodeBlockList,
  hasBlockList,
  plainBlocks,
} from "../../core/files/content.ts";
import { decodeFrames, encodeFrames, type Frame, joinBytes, MAX_REQUEST_BLOCKS } from "../../core/files/frames.ts";
import { hashBlock, hashPieces } from "../../core/files/hash.ts";

/** How many bytes of blocks one upload carries. An interrupted transfer repeats no more than a few of these. */
export const UPLOAD_BYTES = 8 * 1024 * 1024;

/** GETs `/blocks/{container}/{route}`, or POSTs a body to it. Throws a TidemarkError unless it succeeds. */
export type SendBlocks = (route: string, body?: string | Uint8Array[]) => Promise<AsyncIterable<Uint8Array>>;

export interface ReceivedBlock {
  hash: string;
  bytes: Uint8Array;
}

export async function readText(body: AsyncIterable<Uint8Array>): Promise<string> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of body) chunks.push(chunk);
  return new TextDecoder().decode(joinBytes(chunks));
}

/** The error in a refusal's body. A proxy's own page is taken by its status. */
export function refusalOf(status: number, body: string): TidemarkError {
  try {
    const [{ message, extensions }] = JSON.parse(body).errors;
    const { code, ...details } = extensions;
    return new TidemarkError(code ?? "BAD_INPUT", message, details);
  } catch {
    const passing = status >= 500 || status === 429 || status === 408;
    const code = passing ? "UNAVAILABLE" : status === 413 ? "LIMIT_EXCEEDED" : "BAD_INPUT";
    return new TidemarkError(code, `The answer (HTTP ${status}) is not from a Tidemark server.`);
  }
}

/** One container's blocks on the server. All that comes back is checked against its hash. */
export class BlockApi {
  constructor(private readonly send: SendBlocks) {}

  /** Also keeps the others from being collected for a while. */
  async missing(hashes: readonly string[]): Promise<Set<string>> {
    const missing = new Set<string>();
    for (let at = 0; at < hashes.length; at += MAX_REQUEST_BLOCKS) {
      const body = JSON.stringify(hashes.slice(at, at + MAX_REQUEST_BLOCKS));
      for (const hash of JSON.parse(await readText(await this.send("missing", body))) as string[]) missing.add(hash);
    }
    return missing;
  }

  async upload(frames: readonly Frame[]): Promise<void> {
    if (frames.length > 0) await readText(await this.send("upload", encodeFrames(frames)));
  }

  /** Makes uploaded blocks into content that a file can name. */
  async join(blocks: readonly Block[]): Promise<void> {
    if (blocks.length > 1) await readText(await this.send("lists", encodeBlockList(blocks)));
  }

  async blocksOf(content: Content): Promise<Block[]> {
    if (!hasBlockList(content.contentHash)) return plainBlocks(content);
    const blocks = decodeBlockList(await readText(await this.send(`lists/${content.contentHash}`)));
    if (contentOf(blocks).contentHash !== content.contentHash) throw damaged(content.contentHash);
    return blocks;
  }

  /** In the order asked, once each. Blocks that the server cannot give are left out. */
  async *download(hashes: readonly string[]): AsyncGenerator<ReceivedBlock> {
    for await (const { hash, pieces } of this.#receive(hashes)) {
      const bytes = joinBytes(pieces);
      if ((await hashBlock(bytes)) !== hash) throw damaged(hash);
      yield { hash, bytes };
    }
  }

  /** The same without a copy, for Node, which can hash and write pieces. */
  async *downloadInPieces(hashes: readonly string[]): AsyncGenerator<Frame> {
    for await (const frame of this.#receive(hashes)) {
      if (hashPieces(frame.pieces) !== frame.hash) throw damaged(frame.hash);
      yield frame;
    }
  }

  async *#receive(hashes: readonly string[]): AsyncGenerator<Frame> {
    for (let at = 0; at < hashes.length; at += MAX_REQUEST_BLOCKS) {
      const body = await this.send("download", JSON.stringify(hashes.slice(at, at + MAX_REQUEST_BLOCKS)));
      for await (const frames of decodeFrames(body)) yield* frames;
    }
  }
}

function damaged(hash: string): TidemarkError {
  return new TidemarkError("UNAVAILABLE", `What arrived for ${hash} does not match its hash.`);
}

export function contentGone(): TidemarkError {
  return new TidemarkError(
    "NOT_FOUND",
    "The server cannot give this content: it was replaced, or its copy is damaged.",
  );
}
