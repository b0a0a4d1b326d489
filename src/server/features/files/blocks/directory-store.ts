import { mkdir, open, rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { errorCodeOf, storeUnavailable } from "../../../store/store-errors.ts";
import type { BlockStore, PackSink } from "./block-store.ts";

export class DirectoryStore implements BlockStore {
  readonly #root: string;
  /** The subdirectories whose own entries are known to be on disk. */
  readonly #durable = new Set<string>();

  constructor(root: string) {
    this.#root = resolve(root);
  }

  async create(pack: string): Promise<PackSink> {
    const path = this.#pathOf(pack);
    const directory = dirname(path);
    await mkdir(directory, { recursive: true, mode: 0o700 }).catch(explain);
    const file = await open(path, "w", 0o600).catch(explain);
    return {
      append: async (pieces) => {
        const total = pieces.reduce((sum, piece) => sum + piece.length, 0);
        const { bytesWritten } = await file.writev(pieces).catch(explain);
        if (bytesWritten < total) throw storeUnavailable("The server's disk is full.", undefined);
      },
      finish: async () => {
        const above = this.#durable.has(directory) ? [] : [this.#root, dirname(this.#root)];
        await Promise.all([file.datasync(), ...[directory, ...above].map(syncDirectory)]).catch(explain);
        this.#durable.add(directory);
        await file.close();
      },
      abort: () => file.close(),
    };
  }

  async read(pack: string, start: number, length: number): Promise<Uint8Array | undefined> {
    const file = await open(this.#pathOf(pack)).catch((error: unknown) =>
      errorCodeOf(error) === "ENOENT" ? undefined : explain(error),
    );
    if (!file) return undefined;
    try {
      const bytes = Buffer.allocUnsafe(length);
      for (let filled = 0; filled < length; ) {
        const { bytesRead } = await file.read(bytes, filled, length - filled, start + filled);
        if (bytesRead === 0) return undefined;
        filled += bytesRead;
      }
      return bytes;
    } catch (error) {
      // A bad sector is damage like any other, which an upload can heal.
      if (errorCodeOf(error) === "EIO") return undefined;
      throw error;
    } finally {
      await file.close();
    }
  }

  remove(pack: string): Promise<void> {
    return rm(this.#pathOf(pack), { force: true });
  }

  /** Ids come from backups too, so they are checked. They end in random characters, which spread them out. */
  #pathOf(pack: string): string {
    if (!/^[0-9a-z]{2,64}$/.test(pack)) throw new Error(`${JSON.stringify(pack)} is not the id of a pack.`);
    return join(this.#root, pack.slice(-2), `${pack}.pack`);
  }
}

async function syncDirectory(path: string): Promise<void> {
  // Windows cannot open a directory, and journals its entries by itself.
  if (process.platform === "win32") return;
  const directory = await open(path);
  await directory.sync().finally(() => directory.close());
}

function explain(error: unknown): never {
  const code = errorCodeOf(error);
  if (code === "ENOSPC" || code === "EDQUOT") throw storeUnavailable("The server's disk is full.", error);
  if (code === "EMFILE" || code === "ENFILE") throw storeUnavailable("The server has too many files open.", error);
  throw error;
}
