import type { TidemarkError } from "../../core/errors.ts";
import type { Block } from "../../core/files/content.ts";
import { type Frame, MAX_REQUEST_BLOCKS } from "../../core/files/frames.ts";
import { type BlockApi, UPLOAD_BYTES } from "../../protocol/blocks/block-api.ts";
import { ignore } from "../../protocol/timing.ts";
import type { BufferPool } from "../disk/buffer-pool.ts";

const REQUESTS_AT_ONCE = 3;
const MOST_BUFFERS = 6;
/** Far less than the time for which a server keeps blocks that no file uses yet. */
const RENEW_MS = 20 * 60_000;

/** Gathers blocks, of one file or many, into requests, and sends those that the server lacks. */
export class Uploader {
  /** The errors, by hash, of the blocks that cannot get past a proxy. */
  readonly refused = new Map<string, TidemarkError>();
  /** The blocks since the last flush, which no file uses yet. */
  readonly #loose = new Set<string>();
  readonly #requests: Promise<void>[] = [];
  #frames: Frame[] = [];
  #bytes = 0;
  #buffers = 0;
  #renewedAt = Date.now();

  constructor(
    private readonly api: BlockApi,
    private readonly pool: BufferPool,
  ) {}

  /** Gives a promise to wait for when enough is on its way. */
  add({ hash, size }: Block, bytes: Uint8Array): Promise<void> | undefined {
    if (this.#loose.has(hash)) return undefined;
    this.#loose.add(hash);
    // Between blocks that were skipped, a small one can keep a whole buffer from the pool.
    const { buffer } = bytes;
    if (buffer !== this.#frames.at(-1)?.pieces[0]?.buffer) this.#buffers++;
    this.pool.retain(bytes);
    this.#frames.push({ hash, size, pieces: [bytes] });
    this.#bytes += size;
    const hasRoom = this.#bytes < UPLOAD_BYTES && this.#buffers < MOST_BUFFERS;
    if (hasRoom && this.#frames.length < MAX_REQUEST_BLOCKS) return undefined;
    this.#send();
    return this.#makeRoom();
  }

  /** Resolves when the server has all that was added and not refused. More may be added meanwhile. */
  async flush(): Promise<void> {
    this.#send();
    this.#loose.clear();
    await Promise.all(this.#requests);
  }

  /** A request that failed stays first in line, so every later wait fails too. */
  async #makeRoom(): Promise<void> {
    while (this.#requests.length >= REQUESTS_AT_ONCE) {
      await this.#requests[0];
      this.#requests.shift();
    }
    if (Date.now() - this.#renewedAt < RENEW_MS) return;
    this.#renewedAt = Date.now();
    await this.api.missing([...this.#loose]);
  }

  #send(): void {
    const frames = this.#frames;
    if (frames.length === 0) return;
    this.#frames = [];
    this.#bytes = 0;
    this.#buffers = 0;
    const request = this.#upload(frames);
    request.catch(ignore);
    this.#requests.push(request);
  }

  async #upload(frames: readonly Frame[]): Promise<void> {
    const missing = await this.api.missing(frames.map(({ hash }) => hash));
    const refused = await this.api.upload(frames.filter(({ hash }) => missing.has(hash)));
    for (const [hash, error] of refused) this.refused.set(hash, error);
    for (const { pieces } of frames) for (const piece of pieces) this.pool.release(piece);
  }
}
