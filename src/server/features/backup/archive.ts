// A backup is a tar archive, followed by a line with the SHA-256 of every byte before that line.
import { createHash } from "node:crypto";
import { type FileHandle, open, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { extract, pack } from "tar-stream";
import { TidemarkError } from "../../../core/errors.ts";
import { errorCodeOf } from "../../store/store-errors.ts";

export interface Entry {
  readonly name: string;
  readonly bytes: Buffer;
}

/** A tar archive starts with its first entry's name, so this also marks the file as a backup. */
export const FIRST_ENTRY = "tidemark-backup.json";
/** An entry is read whole. The largest is a pack, or one row of the largest size that the settings allow. */
export const MAX_ENTRY_BYTES = 1024 ** 3;

const trailerFor = (digest: string): string => `\nsha256:${digest}\n`;
const TRAILER_BYTES = trailerFor("0".repeat(64)).length;

export function damaged(file: string, why: string): TidemarkError {
  return new TidemarkError("BAD_INPUT", `The backup ${file} is damaged: ${why}. Nothing was changed.`);
}

/** The file appears, or replaces an earlier backup, only once it is whole and on disk. Resolves to its size. */
export async function writeArchive(file: string, entries: AsyncIterable<Entry>): Promise<number> {
  await refuseToOverwriteOtherFile(file);
  const partial = `${file}.${process.pid}.partial`;
  const handle = await open(partial, "w", 0o600);
  try {
    const hash = createHash("sha256");
    const tar = pack();
    void addAll(tar, entries).catch((error: Error) => tar.destroy(error));
    for await (const chunk of tar as AsyncIterable<Buffer>) {
      hash.update(chunk);
      await handle.writeFile(chunk);
    }
    await handle.writeFile(trailerFor(hash.digest("hex")));
    await handle.sync();
    const { size } = await handle.stat();
    await handle.close();
    await rename(partial, file);
    if (process.platform !== "win32") await withFile(dirname(file), (directory) => directory.sync());
    return size;
  } finally {
    await handle.close();
    await rm(partial, { force: true });
  }
}

async function addAll(tar: ReturnType<typeof pack>, entries: AsyncIterable<Entry>): Promise<void> {
  for await (const { name, bytes } of entries) {
    await new Promise<void>((resolve, reject) => {
      tar.entry({ name, mode: 0o600 }, bytes, (error) => (error ? reject(error) : resolve())).on("error", reject);
    });
  }
  tar.finalize();
}

async function refuseToOverwriteOtherFile(file: string): Promise<void> {
  const isOther = await withFile(file, async (handle) => {
    const stats = await handle.stat();
    return !stats.isFile() || (stats.size > 0 && !(await startsAsBackup(handle)));
  }).catch((error: unknown) => (errorCodeOf(error) === "ENOENT" ? false : Promise.reject(error)));
  if (isOther) throw new TidemarkError("ALREADY_EXISTS", `${file} exists and is not a backup. Choose another name.`);
}

async function withFile<Result>(file: string, work: (handle: FileHandle) => Promise<Result>): Promise<Result> {
  const handle = await open(file);
  return work(handle).finally(() => handle.close());
}

async function textAt(handle: FileHandle, position: number, length: number): Promise<string> {
  const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, position);
  return buffer.toString("latin1", 0, bytesRead);
}

async function startsAsBackup(handle: FileHandle): Promise<boolean> {
  return (await textAt(handle, 0, FIRST_ENTRY.length)) === FIRST_ENTRY;
}

/** Checks the whole file against its digest before it gives the first entry. */
export async function* readArchive(file: string): AsyncGenerator<Entry> {
  const handle = await open(file);
  try {
    const stats = await handle.stat();
    if (!stats.isFile() || !(await startsAsBackup(handle))) throw await notABackup(file, handle, stats.isFile());
    const length = Math.max(stats.size - TRAILER_BYTES, 0);
    const hash = createHash("sha256");
    for await (const chunk of chunksOf(handle, length)) hash.update(chunk);
    const trailer = await textAt(handle, length, TRAILER_BYTES);
    if (!trailer.startsWith("\nsha256:")) throw damaged(file, "it is cut short, or has something after its end");
    if (trailer !== trailerFor(hash.digest("hex"))) throw damaged(file, "it does not match its checksum");
    yield* entriesOf(file, chunksOf(handle, length));
  } finally {
    await handle.close();
  }
}

async function notABackup(file: string, handle: FileHandle, isFile: boolean): Promise<TidemarkError> {
  const start = isFile ? await textAt(handle, 0, 6) : "";
  const compressed =
    start.startsWith("\x1f\x8b") || start.startsWith("PK") ? " It looks compressed: unpack it first." : "";
  const database = start === "SQLite" ? " It is a SQLite database: copy it into the data directory instead." : "";
  return new TidemarkError(
    "BAD_INPUT",
    `${file} is not a Tidemark backup, or its start is damaged.${compressed}${database}`,
  );
}

async function* chunksOf(handle: FileHandle, length: number): AsyncIterable<Buffer> {
  for (let position = 0; position < length; ) {
    const size = Math.min(1024 * 1024, length - position);
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(size), 0, size, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

async function* entriesOf(file: string, chunks: AsyncIterable<Buffer>): AsyncIterable<Entry> {
  const tar = extract();
  const feeding = feed(tar, chunks).catch((error: Error) => tar.destroy(error));
  try {
    for await (const entry of tar) {
      const { name, type, size = 0 } = entry.header;
      if (type !== "file" || !(size >= 0 && size <= MAX_ENTRY_BYTES))
        throw new Error("an entry is not a file of a possible size");
      const pieces: Buffer[] = [];
      for await (const piece of entry as AsyncIterable<Buffer>) pieces.push(piece);
      yield { name, bytes: Buffer.concat(pieces) };
    }
  } catch (error) {
    throw damaged(file, (error as Error).message);
  } finally {
    tar.destroy();
    await feeding;
  }
}

async function feed(tar: ReturnType<typeof extract>, chunks: AsyncIterable<Buffer>): Promise<void> {
  let resume = (): void => {};
  tar.on("drain", () => resume());
  tar.on("close", () => resume());
  for await (const chunk of chunks) {
    if (tar.destroyed) return;
    if (tar.write(chunk)) continue;
    await new Promise<void>((resolve) => {
      resume = resolve;
    });
  }
  tar.end(undefined);
}
