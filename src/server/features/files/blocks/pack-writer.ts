import { encodeFrames, FRAME_HEADER_BYTES, type Frame, MAX_REQUEST_BLOCKS } from "../../../../core/files/frames.ts";
import { newId } from "../../../../core/ids.ts";
import { changePack, deletePack, insertPack, type StoredBlock } from "../../../store/files/packs.ts";
import type { Store, WriteTransaction } from "../../../store/store.ts";
import { storeUnavailable } from "../../../store/store-errors.ts";
import type { BlockStore, PackSink } from "./block-store.ts";

/** A pack is this line, which names its format, and then frames. So its blocks can be found without the database. */
export const PACK_HEADER = Buffer.from("tidemark pack 1\n");
const FULL_PACK_BYTES = 16 * 1024 * 1024;
const WRITE_BYTES = 1024 * 1024;

/** One pack in the making. Its row is written first, so the collector never has to guess about an unknown object. */
export class PackWriter {
  readonly id = newId();
  readonly blocks: StoredBlock[] = [];
  readonly #sink: Promise<PackSink>;
  #size = PACK_HEADER.length;
  #unwritten: Frame[] = [];
  #writtenSize = 0;
  #writing: Promise<unknown>;

  constructor(
    private readonly store: Store,
    private readonly blockStore: BlockStore,
    private readonly scope: string,
  ) {
    this.#sink = store.write((tx) => insertPack(tx, this.id, Date.now())).then(() => blockStore.create(this.id));
    this.#writing = handledLater(this.#sink);
  }

  get isFull(): boolean {
    return this.#size >= FULL_PACK_BYTES || this.blocks.length >= MAX_REQUEST_BLOCKS;
  }

  /** Resolves when there is room for more. */
  async add(frame: Frame, scope = this.scope): Promise<void> {
    const start = this.#size + FRAME_HEADER_BYTES;
    this.blocks.push({ scope, hash: frame.hash, pack: this.id, start, size: frame.size });
    this.#size = start + frame.size;
    this.#unwritten.push(frame);
    if (this.#size - this.#writtenSize >= WRITE_BYTES) await this.#startWrite();
  }

  /** Makes the pack durable, then runs `record` in the transaction that puts it in use. */
  async seal(record: (tx: WriteTransaction) => Promise<void>): Promise<void> {
    await this.#startWrite();
    await this.#writing;
    await (await this.#sink).finish();
    await this.store.write(async (tx) => {
      await record(tx);
      if (!(await changePack(tx, "OPEN", { id: this.id, state: "SEALED", size: this.#size, since: Date.now() }))) {
        throw storeUnavailable("The upload stalled for so long that it was given up.", undefined);
      }
    });
  }

  /** Deletes the pack, unless it was sealed after all, as when a commit's answer was lost. */
  async discard(): Promise<void> {
    await this.#writing.catch(() => undefined);
    await (await this.#sink).abort();
    const retired = { id: this.id, state: "RETIRED", size: 0, since: Date.now() } as const;
    if (await this.store.write((tx) => changePack(tx, "OPEN", retired))) {
      await removePack(this.store, this.blockStore, this.id);
    }
  }

  async #startWrite(): Promise<void> {
    await this.#writing;
    const pieces = encodeFrames(this.#unwritten);
    if (this.#writtenSize === 0) pieces.unshift(PACK_HEADER);
    this.#unwritten = [];
    this.#writtenSize = this.#size;
    if (pieces.length > 0) this.#writing = handledLater(this.#sink.then((sink) => sink.append(pieces)));
  }
}

export async function removePack(store: Store, blockStore: BlockStore, id: string): Promise<void> {
  await blockStore.remove(id);
  await store.write((tx) => deletePack(tx, id));
}

/** For a promise that is awaited only after others, so that an early failure does not count as unhandled. */
export function handledLater<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => undefined);
  return promise;
}
