import { encodeFrames, FRAME_HEADER_BYTES, type Frame, MAX_REQUEST_BLOCKS } from "../../../../core/files/frames.ts";
import { newId } from "../../../../core/ids.ts";
import type { Database, Sql } from "../../../store/database.ts";
import { changePack, deletePack, insertPack, type StoredBlock } from "../../../store/files/packs.ts";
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
    private readonly database: Database,
    private readonly store: BlockStore,
    private readonly scope: string,
  ) {
    this.#sink = database.write((sql) => insertPack(sql, this.id, Date.now())).then(() => store.create(this.id));
    this.#writing = handledLater(this.#sink);
  }

  get isFull(): boolean {
    return this.#size >= FULL_PACK_BYTES || this.blocks.length >= MAX_REQUEST_BLOCKS;
  }

  /** Resolves when there is room for more. */
  async add(frame: Frame): Promise<void> {
    const start = this.#size + FRAME_HEADER_BYTES;
    this.blocks.push({ scope: this.scope, hash: frame.hash, pack: this.id, start, size: frame.size });
    this.#size = start + frame.size;
    this.#unwritten.push(frame);
    if (this.#size - this.#writtenSize >= WRITE_BYTES) await this.#startWrite();
  }

  /** Makes the pack durable, then runs `record` in the transaction that puts it in use. */
  async seal(record: (sql: Sql) => Promise<void>): Promise<void> {
    await this.#startWrite();
    await this.#writing;
    await (await this.#sink).finish();
    await this.database.write(async (sql) => {
      await record(sql);
      if (!(await changePack(sql, "OPEN", { id: this.id, state: "SEALED", size: this.#size, since: Date.now() }))) {
        throw storeUnavailable("The upload stalled for so long that it was given up.", undefined);
      }
    });
  }

  /** Deletes the pack, unless it was sealed after all, as when a commit's answer was lost. */
  async discard(): Promise<void> {
    await this.#writing.catch(() => undefined);
    await (await this.#sink).abort();
    const retired = { id: this.id, state: "RETIRED", size: 0, since: Date.now() } as const;
    if (await this.database.write((sql) => changePack(sql, "OPEN", retired))) {
      await removePack(this.database, this.store, this.id);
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

export async function removePack(database: Database, store: BlockStore, id: string): Promise<void> {
  await store.remove(id);
  await database.write((sql) => deletePack(sql, id));
}

/** For a promise that is awaited only after others, so that an early failure does not count as unhandled. */
export function handledLater<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => undefined);
  return promise;
}
