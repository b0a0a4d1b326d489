// Files are built in .tidemark/partial, verified, made durable, and only then renamed into place.
import * as fs from "node:fs";
import { join, sep } from "node:path";
import { promisify } from "node:util";
import { type Block, hasBlockList } from "../core/files/content.ts";
import { joinBytes } from "../core/files/frames.ts";
import { hashNow } from "../core/files/hash.ts";
import { contentGone, UPLOAD_BYTES } from "../protocol/blocks/block-api.ts";
import { ignore } from "../protocol/timing.ts";
import { isDiskFull, PathFailure } from "./disk/failures.ts";
import { FreeSpace } from "./disk/free-space.ts";
import { setPermissions } from "./disk/permissions.ts";
import { readAt, readKnownBlock } from "./disk/read-file.ts";
import type { ActionOf } from "./plan/reconcile.ts";
import { agreed, type BaseEntry, type RemoteEntry } from "./plan/trees.ts";
import { isRefusal } from "./push.ts";
import { type Advance, trackProgress } from "./report.ts";
import type { Round } from "./round.ts";
import { PARTIAL_DIRECTORY } from "./state.ts";

type Download = ActionOf<"download">;
type Contents = Map<string, Uint8Array | undefined>;

const FILES_AT_ONCE = 200;
const FLUSH_BYTES = 32 * 1024 * 1024;
const fsync = promisify(fs.fsync);

export async function download(round: Round, downloads: readonly Download[]): Promise<void> {
  const downloader = new Downloader(round, downloads);
  const isWanted = ({ path }: Download) => !round.survey.isHeld(path);
  for (const action of downloads) {
    if (action.remote.isFolder && isWanted(action)) {
      await downloader.attempt(action.path, () => downloader.makeFolder(action));
    }
  }
  await downloader.save();

  // Small files go first, so that one large file cannot take the room of many.
  const files = downloads.filter((action) => !action.remote.isFolder && isWanted(action));
  const isLarge = ({ remote }: Download) => hasBlockList(remote.contentHash ?? "");
  const batches = batchesOf(downloader.thatFit(files.filter((action) => !isLarge(action))));
  // The server reads the next batch while this one is written.
  let fetching = downloader.fetchSmall(batches[0] ?? []);
  for (const [at, batch] of batches.entries()) {
    const contents = await fetching;
    fetching = downloader.fetchSmall(batches[at + 1] ?? [], contents);
    fetching.catch(ignore);
    await downloader.writeSmall(batch, contents);
  }
  for (const action of files.filter(isLarge)) await downloader.attempt(action.path, () => downloader.large(action));
}

function batchesOf(downloads: readonly Download[]): Download[][] {
  const batches: Download[][] = [];
  let room = 0;
  for (const action of downloads) {
    if (room <= 0 || batches.at(-1)?.length === FILES_AT_ONCE) {
      batches.push([]);
      room = UPLOAD_BYTES;
    }
    batches.at(-1)?.push(action);
    room -= action.remote.size;
  }
  return batches;
}

class Downloader {
  readonly #directory: string;
  readonly #advance: Advance;
  readonly #leftovers: Set<string>;
  /** A local file for each content, to take blocks from. */
  readonly #sources = new Map<string | undefined, string>();
  #knowsAllSources: boolean;

  constructor(
    private readonly round: Round,
    downloads: readonly Download[],
  ) {
    const entries = downloads.map(({ remote }) => remote);
    this.#advance = trackProgress("down", entries, round.onProgress);
    this.#directory = join(round.state.directory, PARTIAL_DIRECTORY);
    this.#knowsAllSources = round.survey.scope.isWhole;
    for (const [path, { contentHash }] of round.survey.local) this.#sources.set(contentHash, path);
    round.state.assertPresent();
    if (downloads.length > 0) fs.mkdirSync(this.#directory, { recursive: true });
    this.#leftovers = new Set(fs.existsSync(this.#directory) ? fs.readdirSync(this.#directory) : []);
    const wanted = new Set(this.#leftovers.size > 0 ? entries.map(({ id }) => hashNow(id)) : []);
    // A round that sees a part of the folder cannot tell which attempts are still wanted.
    if (!round.survey.scope.isWhole) return;
    for (const name of this.#leftovers) if (!wanted.has(name)) fs.rmSync(join(this.#directory, name));
  }

  async attempt(path: string, work: () => void | Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.round.survey.absorb(path, isRefusal(error) ? new PathFailure(error.message) : error);
    }
  }

  makeFolder({ path, remote }: Download): void {
    this.round.state.setBase(path, agreed(remote, this.round.survey.disk.makeFolder(path)));
    this.round.acted = true;
  }

  /** Reports the files that the disk has no room for, before any of them is fetched. */
  thatFit(downloads: readonly Download[]): Download[] {
    const space = new FreeSpace(this.round.state.directory);
    return downloads.filter(({ path, local, remote }) => {
      try {
        space.claim(Math.max(0, remote.size - (local?.size ?? 0)));
        return true;
      } catch (error) {
        this.round.survey.absorb(path, error);
        return false;
      }
    });
  }

  /** The bytes of files of one block or none, in one request. */
  async fetchSmall(downloads: readonly Download[], atHand?: Contents): Promise<Contents> {
    const contents: Contents = new Map();
    for (const { remote } of downloads) {
      const { contentHash: hash = "", size } = remote;
      if (contents.has(hash)) continue;
      const known = size === 0 ? new Uint8Array() : atHand?.get(hash);
      contents.set(hash, known ?? this.#readLocally({ hash, size }, hash, 0));
    }
    const lacking = [...contents].filter(([, bytes]) => !bytes).map(([hash]) => hash);
    for await (const { hash, bytes } of this.round.blocks.download(lacking)) contents.set(hash, bytes);
    return contents;
  }

  async writeSmall(downloads: readonly Download[], contents: Contents): Promise<void> {
    const write = async (action: Download) => {
      const bytes = contents.get(action.remote.contentHash ?? "");
      if (!bytes) throw contentGone();
      await this.#build(action, async (file) => {
        writeAt(file, bytes, 0);
        this.#advance(0, bytes.length);
      });
    };
    // Together, their fsyncs share the disk's flushes.
    await Promise.all(downloads.map((action) => this.attempt(action.path, () => write(action))));
    await this.save();
  }

  /** Takes each block from an interrupted attempt, from a local file, or else from the server. */
  async large(action: Download): Promise<void> {
    const { blocks: api, survey, state, signal } = this.round;
    const { contentHash = "", size } = action.remote;
    survey.disk.check(action.path);
    this.#claimRoom(action);
    this.#learnAllSources();
    const blocks = await api.blocksOf({ contentHash, size });
    await this.#build(action, async (file) => {
      const attempted = fs.fstatSync(file).size;
      const lacking = new Map<string, number[]>();
      let start = 0;
      for (const block of blocks) {
        const isThere = start < attempted && hashNow(readAt(file, start, block.size)) === block.hash;
        const bytes = isThere ? undefined : this.#findLocally(block);
        if (bytes) writeAt(file, bytes, start);
        if (isThere || bytes) {
          this.#advance(0, block.size);
          await new Promise(setImmediate);
          signal.throwIfAborted();
        } else if (lacking.has(block.hash)) lacking.get(block.hash)?.push(start);
        else lacking.set(block.hash, [start]);
        start += block.size;
      }
      await this.#fetchInto(file, lacking);
      if (lacking.size > 0) throw contentGone();
    });
    state.noteBlocks(contentHash, blocks);
    await this.save();
  }

  /** A file that does not fit gives back the room of its earlier attempt. */
  #claimRoom({ remote }: Download): void {
    const temporary = join(this.#directory, hashNow(remote.id));
    const attempt = fs.statSync(temporary, { throwIfNoEntry: false });
    try {
      new FreeSpace(this.#directory).claim(Math.max(0, remote.size - (attempt?.blocks ?? 0) * 512));
    } catch (error) {
      fs.rmSync(temporary, { force: true });
      throw error;
    }
  }

  /** A large file is worth a look through the files that this round does not see. */
  #learnAllSources(): void {
    if (this.#knowsAllSources) return;
    this.#knowsAllSources = true;
    for (const [path, { contentHash }] of this.round.state.base) {
      if (!this.#sources.has(contentHash)) this.#sources.set(contentHash, path);
    }
  }

  /** Writes each block at its places, and takes it off `lacking`. The disk is flushed meanwhile, not all at the end. */
  async #fetchInto(file: number, lacking: Map<string, number[]>): Promise<void> {
    let flushing = Promise.resolve();
    let unflushed = 0;
    try {
      for await (const { hash, size, pieces } of this.round.blocks.downloadInPieces([...lacking.keys()])) {
        for (const start of lacking.get(hash) ?? []) {
          // After a short write, the plain way finishes it or finds the cause.
          if (fs.writevSync(file, pieces, start) < size) writeAt(file, joinBytes(pieces), start);
          this.#advance(0, size);
        }
        lacking.delete(hash);
        unflushed += size;
        if (unflushed < FLUSH_BYTES) continue;
        unflushed = 0;
        await flushing;
        flushing = fsync(file);
        flushing.catch(ignore);
      }
    } finally {
      await flushing;
    }
  }

  async #build({ path, local, remote }: Download, write: (file: number) => Promise<void>): Promise<void> {
    const { survey, state, report } = this.round;
    const name = hashNow(remote.id);
    const temporary = this.#directory + sep + name;
    const isResumed = this.#leftovers.has(name);
    // An attempt that was cut short may have been made read-only already.
    if (isResumed) fs.chmodSync(temporary, 0o600);
    const file = fs.openSync(temporary, fs.constants.O_RDWR | fs.constants.O_CREAT, 0o600);
    try {
      await write(file);
      if (isResumed) fs.ftruncateSync(file, remote.size);
      const executable = executableAfter(remote, local && state.base.get(path));
      setPermissions(file, survey.disk.locate(path), !local, executable);
      fs.futimesSync(file, new Date(), new Date(remote.modifiedAt ?? remote.changedAt));
      await fsync(file);
    } catch (error) {
      if (isDiskFull(error)) fs.rmSync(temporary, { force: true });
      throw error;
    } finally {
      fs.closeSync(file);
    }
    const placed = survey.disk.place(temporary, path);
    placed.contentHash = remote.contentHash;
    placed.size = remote.size;
    state.setBase(path, agreed(remote, placed));
    this.#sources.set(remote.contentHash, path);
    this.#advance(1, 0);
    report.downloaded++;
    this.round.acted = true;
  }

  #findLocally(block: Block): Uint8Array | undefined {
    for (const { content, start } of this.round.state.findBlock(block.hash)) {
      const bytes = this.#readLocally(block, content, start);
      if (bytes) return bytes;
    }
    return this.#readLocally(block, block.hash, 0);
  }

  #readLocally(block: Block, content: string, start: number): Uint8Array | undefined {
    const source = this.#sources.get(content);
    return source === undefined ? undefined : readKnownBlock(this.round.survey.disk.locate(source), start, block);
  }

  async save(): Promise<void> {
    await this.round.survey.disk.flush();
    this.round.state.save();
  }
}

/** The server's bit, or undefined if it has not changed since the file that is replaced: the local one then stays. */
function executableAfter({ executable = false }: RemoteEntry, replaced: BaseEntry | undefined): boolean | undefined {
  return replaced && executable === (replaced.executable ?? false) ? undefined : executable;
}

function writeAt(file: number, bytes: Uint8Array, start: number): void {
  for (let at = 0; at < bytes.length; ) at += fs.writeSync(file, bytes, at, bytes.length - at, start + at);
}
