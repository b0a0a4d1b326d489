// The routes under /blocks/{container}/, for the client's files and for folder sync alike.
import { TidemarkError } from "../../core/errors.ts";
import { MAX_BLOCK_BYTES } from "../../core/files/chunker.ts";
import {
  type Block,
  type Content,
  contentOf,
  decodeBlockList,
  encodeBlockList,
  hasBlockList,
  plainBlocks,
} from "../../core/files/content.ts";
import {
  decodeFrames,
  encodeFrames,
  FRAME_HEADER_BYTES,
  type Frame,
  joinBytes,
  MAX_REQUEST_BLOCKS,
} from "../../core/files/frames.ts";
import { hashBlock, hashPieces } from "../../core/files/hash.ts";
import { type BatchLimit, createBatchLimit, sendInBatches } from "../batches.ts";
import { errorOfAnswer, hasCode, isTooLargeForProxy, parseJson, unavailable } from "../failures.ts";
import { type Call, type Reply, readPieces, readText } from "../requests/send.ts";
import { type RetryOptions, retrying } from "../retry.ts";
import type { Server } from "../server.ts";

/** The most bytes of blocks that one upload carries. An interrupted transfer repeats no more than a few of these. */
export const UPLOAD_BYTES = 8 * 1024 * 1024;
/** A hash in a JSON array, with its quotes and its comma. */
const LISTED_HASH_BYTES = 67;
const JSON_TYPE = "application/json";
const BYTES_TYPE = "application/octet-stream";

export interface BlockApiOptions {
  server: Pick<Server, "root" | "send">;
  /** Gives the container's id. It is called only when a request is made. */
  container(): string | Promise<string>;
  /** In a container of records: the id of the attachment that is read. */
  attachment?: string | undefined;
  signal?: AbortSignal;
  /** Default: a failure is thrown at once. */
  retry?: RetryOptions;
}

export interface ReceivedBlock {
  hash: string;
  bytes: Uint8Array;
}

/** What passes on the way to a server outlasts each transfer. */
const limits = new WeakMap<BlockApiOptions["server"], BatchLimit>();

/** One container's blocks. Requests shrink to what passes, and all that comes back is checked against its hash. */
export class BlockApi {
  readonly #limit: BatchLimit;
  /** The smallest block that a proxy has refused. The larger ones of a file are not sent to meet the same end. */
  #tooLarge: { size: number; error: TidemarkError } | undefined;

  constructor(private readonly options: BlockApiOptions) {
    const { server } = options;
    this.#limit = limits.get(server) ?? createBatchLimit({ items: MAX_REQUEST_BLOCKS, bytes: UPLOAD_BYTES });
    limits.set(server, this.#limit);
  }

  /** Also keeps the others from being collected for a while. */
  async missing(hashes: readonly string[]): Promise<Set<string>> {
    const missing = new Set<string>();
    const ask = (some: string[]) => this.#post<string[]>("missing", JSON.stringify(some), Array.isArray);
    await sendInBatches(hashes, {
      limit: this.#limit,
      sizeOf: () => LISTED_HASH_BYTES,
      send: async (some) => {
        for (const hash of await this.#retrying(() => ask(some))) missing.add(hash);
      },
      refuse: (_, error) => Promise.reject(error),
    });
    return missing;
  }

  /** Resolves to the errors, by hash, of the blocks that cannot get past a proxy. The server has all the others. */
  async upload(frames: readonly Frame[]): Promise<Map<string, TidemarkError>> {
    const unsent = new Set(frames);
    const refused = new Map<string, TidemarkError>();
    // A retry starts from what is left, in the smaller batches that the failure has led to.
    await this.#retrying(() =>
      sendInBatches([...unsent], {
        limit: this.#limit,
        sizeOf: ({ size }) => FRAME_HEADER_BYTES + size,
        send: async (some) => {
          await this.#sendFrames(some);
          for (const frame of some) unsent.delete(frame);
        },
        refuse: (frame, error) => {
          if (!this.#tooLarge || frame.size < this.#tooLarge.size) this.#tooLarge = { size: frame.size, error };
          refused.set(frame.hash, error);
          unsent.delete(frame);
        },
      }),
    );
    return refused;
  }

  /** Makes uploaded blocks into content that a file can name. */
  async join(blocks: readonly Block[]): Promise<void> {
    if (blocks.length <= 1) return;
    await this.#retrying(() => this.#post<Content>("lists", encodeBlockList(blocks), (answer) => !!answer.contentHash));
  }

  async blocksOf(content: Content): Promise<Block[]> {
    const { contentHash } = content;
    if (!hasBlockList(contentHash)) return plainBlocks(content);
    return this.#retrying(async () => {
      const list = await readText(await this.#open(`lists/${contentHash}`, undefined, "text/plain"));
      try {
        const blocks = decodeBlockList(list);
        if (contentOf(blocks).contentHash === contentHash) return blocks;
      } catch (cause) {
        throw damaged(contentHash, cause);
      }
      throw damaged(contentHash);
    });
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

  async #sendFrames(frames: readonly Frame[]): Promise<void> {
    const known = this.#tooLarge;
    if (known && frames.some(({ size }) => size >= known.size)) throw known.error;
    const post = (route: string, body: Uint8Array[]) =>
      this.#post<{ received?: number }>(route, body, ({ received }) => received === frames.length);
    try {
      await post("upload", encodeFrames(frames));
    } catch (error) {
      const [only] = frames;
      const isLineTooMuch = only && frames.length === 1 && FRAME_HEADER_BYTES + only.size > MAX_BLOCK_BYTES;
      if (!isLineTooMuch || !isTooLargeForProxy(error)) throw error;
      // The largest block is exactly the 1 MiB that many proxies allow, so it passes without its line.
      await post(`upload/${only.hash}`, only.pieces).catch((bare: unknown) => {
        throw hasCode(bare, "NOT_FOUND") ? error : bare;
      });
    }
  }

  async *#receive(hashes: readonly string[]): AsyncGenerator<Frame> {
    for (let done = 0; done < hashes.length; ) {
      const batch = this.#limit.take(hashes.slice(done, done + MAX_REQUEST_BLOCKS), () => LISTED_HASH_BYTES);
      let reply: Reply;
      try {
        reply = await this.#retrying(() => this.#open("download", JSON.stringify(batch.items), BYTES_TYPE));
        this.#limit.passed();
      } catch (error) {
        this.#limit.failed(batch, error);
        if (isTooLargeForProxy(error) && batch.items.length > 1) continue;
        throw error;
      }
      try {
        for await (const frames of decodeFrames(readPieces(reply))) yield* frames;
      } catch (error) {
        throw hasCode(error, "BAD_INPUT")
          ? unavailable("NETWORK", "A download was cut short or garbled.", error)
          : error;
      }
      done += batch.items.length;
    }
  }

  /** Only the answer's shape shows that it was the server that took the request. */
  async #post<Answer>(route: string, body: Call["body"], isExpected: (answer: Answer) => boolean): Promise<Answer> {
    const reply = await this.#open(route, body, JSON_TYPE);
    const text = await readText(reply);
    const answer = parseJson<Answer>(text);
    if (answer !== undefined && isExpected(answer)) return answer;
    throw errorOfAnswer(this.options.server.root, { status: reply.status, text });
  }

  async #open(route: string, body: Call["body"], accept: string): Promise<Reply> {
    const { server, container, attachment, signal } = this.options;
    const query = attachment === undefined ? "" : `?attachment=${encodeURIComponent(attachment)}`;
    const path = `/blocks/${encodeURIComponent(await container())}/${route}${query}`;
    const headers: Call["headers"] = body === undefined ? { accept } : { accept, "content-type": BYTES_TYPE };
    const reply = await server.send({ path, headers, body, signal });
    if (reply.header("content-type")?.startsWith(accept)) return reply;
    throw errorOfAnswer(server.root, { status: reply.status, text: await readText(reply) });
  }

  #retrying<Result>(work: () => Promise<Result>): Promise<Result> {
    const { retry = { attempts: 1 }, signal } = this.options;
    return retrying(work, { ...retry, signal });
  }
}

function damaged(hash: string, cause?: unknown): TidemarkError {
  return new TidemarkError("UNAVAILABLE", `What arrived for ${hash} does not match its hash.`, {}, { cause });
}

export function contentGone(): TidemarkError {
  return new TidemarkError(
    "NOT_FOUND",
    "The server cannot give this content: it was replaced, or its copy is damaged.",
  );
}
