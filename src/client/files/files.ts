import { quote, TidemarkError } from "../../core/errors.ts";
import { contentOf } from "../../core/files/content.ts";
import type { FileData } from "../../core/files/node.ts";
import { splitPath } from "../../core/files/paths.ts";
import type { Container } from "../api/container.ts";
import type { Unsubscribe } from "../api/query.ts";
import type { ContainerSeam } from "../api/seam.ts";
import { Listeners } from "../listeners.ts";
import { seamOf } from "../seam.ts";
import type { FileInfo, FileProgress, FileSource, Files, ListOptions, PutOptions, ReadOptions } from "./api.ts";
import { Badges } from "./badges.ts";
import { Copies, type Copy } from "./copies.ts";
import { Edits } from "./edits.ts";
import { FileGate } from "./gate.ts";
import { blobOf, stableList, streamOf } from "./reading.ts";
import { requestLink, startTransfer } from "./requests.ts";
import { describeSource, storeSource } from "./source.ts";
import { sweepLater } from "./sweep-later.ts";
import { read } from "./transfers.ts";
import { type Node, Tree, uploadOf } from "./tree.ts";

type FileNode = FileData & { id: string };

export class OpenFiles implements Files {
  readonly #seam: ContainerSeam;
  readonly #tree: Tree;
  readonly #copies: Copies;
  readonly #edits: Edits;
  readonly #badges: Badges;
  readonly #changed: Listeners;
  readonly #progress: Listeners<FileProgress>;
  readonly #sweepSoon: () => void;

  constructor(readonly container: Container) {
    const seam = seamOf(container);
    this.#seam = seam;
    this.#tree = new Tree(seam);
    this.#copies = new Copies(seam.blobs);
    this.#edits = new Edits(seam, this.#tree);
    this.#badges = new Badges(container, seam, this.#tree);
    this.#changed = new Listeners(seam.report);
    this.#progress = new Listeners(seam.report);
    this.#sweepSoon = sweepLater(seam, () => this.#sweep(new Set()));
    container.on("change", ({ id, item }) => this.#tree.update(id, item as Node | undefined));
    seam.onChanged(() => {
      this.#badges.invalidate();
      this.#changed.emit();
      this.#sweepSoon();
    });
  }

  async load(): Promise<this> {
    await this.#copies.load();
    this.#seam.gate(new FileGate(this.#seam, this.#tree, this.#copies, (progress) => this.#progress.emit(progress)));
    this.#sweepSoon();
    return this;
  }

  async put(path: string, source: FileSource, options: PutOptions = {}): Promise<FileInfo> {
    const names = splitPath(path);
    const described = describeSource(source, options);
    const id = this.#edits.idForPut(names);
    const name = Copies.nameForPut();
    const unpin = this.#copies.pin(name);
    const stored = storeSource(source, this.#copies, name, options.signal).then(async (blocks) => {
      const content = contentOf(blocks);
      await this.#copies.writeList({ name, contentHash: content.contentHash, id }, blocks);
      return { ...content, ...described };
    });
    try {
      return this.#describe(names.join("/"), await this.#edits.put(names, id, stored, name));
    } finally {
      unpin();
      this.#sweepSoon();
    }
  }

  async get(path: string, options: ReadOptions = {}): Promise<Blob | undefined> {
    const file = this.#fileAt(path);
    return file && blobOf(this.#read(file, options), file.mediaType);
  }

  stream(path: string, options: ReadOptions = {}): ReadableStream<Uint8Array> | undefined {
    const file = this.#fileAt(path);
    return file && streamOf(this.#read(file, options));
  }

  stat(path: string): FileInfo | undefined {
    const names = splitPath(path);
    const node = this.#tree.find(names);
    return node && this.#describe(names.join("/"), node);
  }

  list(path = "", { recursive = false }: ListOptions = {}): FileInfo[] {
    const names = splitPath(path);
    const folder = this.#tree.find(names);
    return folder ? this.#tree.under(folder, names.join("/"), recursive).map((each) => this.#describe(...each)) : [];
  }

  observe(path: string, listener: (entries: FileInfo[]) => void, options?: ListOptions): Unsubscribe {
    let last: FileInfo[] | undefined;
    return this.#changed.follow(() => {
      last = stableList(last, this.list(path, options));
      return last;
    }, listener);
  }

  onProgress(listener: (progress: FileProgress) => void): Unsubscribe {
    return this.#progress.add(listener);
  }

  async createFolder(path: string): Promise<FileInfo> {
    const names = splitPath(path);
    return this.#describe(names.join("/"), await this.#edits.createFolder(names));
  }

  async move(from: string, to: string): Promise<FileInfo> {
    const names = splitPath(to);
    return this.#describe(names.join("/"), await this.#edits.move(splitPath(from), names));
  }

  async delete(path: string): Promise<boolean> {
    return this.#edits.delete(splitPath(path));
  }

  async download(path: string, { signal }: Pick<ReadOptions, "signal"> = {}): Promise<void> {
    if (!this.stat(path)) throw new TidemarkError("NOT_FOUND", `There is nothing at ${quote(path)}.`);
    await this.#copies.load();
    for (const file of this.#filesUnder(path)) {
      // Reading a block is what keeps it.
      const blocks = this.#read(file, { signal }, true);
      let isDone = false;
      while (!isDone) isDone = (await blocks.next()).done === true;
    }
  }

  async evict(path: string): Promise<void> {
    return this.#sweep(new Set(this.#filesUnder(path).map(({ id }) => id)));
  }

  async link(path: string, { ttlSeconds }: { ttlSeconds?: number } = {}): Promise<string> {
    const url = await requestLink(this.#seam, path, ttlSeconds);
    if (url === undefined) throw new TidemarkError("NOT_FOUND", `The server has no file at ${quote(path)} yet.`);
    return url;
  }

  #fileAt(path: string): FileNode | undefined {
    const node = this.#tree.find(splitPath(path));
    return node?.isFolder === false ? node : undefined;
  }

  #filesUnder(path: string): FileNode[] {
    const top = this.#tree.find(splitPath(path));
    const nodes = top ? [top, ...this.#tree.under(top, "", true).map(([, node]) => node)] : [];
    return nodes.filter((node) => !node.isFolder);
  }

  #describe(path: string, node: Node): FileInfo {
    const { id, name, isFolder } = node;
    const { size = 0, contentHash, mediaType, modifiedAt }: Partial<FileData> = node.isFolder ? {} : node;
    const badge = this.#badges.of(node);
    return { id, path, name, isFolder, size, contentHash, mediaType: mediaType ?? undefined, modifiedAt, badge };
  }

  async *#read(file: FileNode, { keep = true, signal }: ReadOptions, isFresh = false): AsyncGenerator<Uint8Array> {
    const { id, size, contentHash } = file;
    const countDownload = (change: 1 | -1) => {
      this.#badges.countDownload(id, change);
      this.#changed.emit();
    };
    let isCounted = false;
    const onBytes = (bytes: number) => {
      if (!isCounted) countDownload(1);
      isCounted = true;
      this.#progress.emit({ direction: "download", id, path: this.#tree.pathOf(file), bytes, size });
    };
    // Another tab may have put or fetched it.
    if (!isFresh && this.#copies.withContent(contentHash).length === 0) await this.#copies.load();
    const transfer = startTransfer(this.#seam, signal);
    try {
      yield* read(transfer.blocks, this.#copies, file, keep, onBytes);
    } catch (error) {
      // As with fetch, the caller gets its own signal's reason.
      throw signal?.aborted ? (signal.reason ?? error) : error;
    } finally {
      transfer.end();
      if (isCounted) countDownload(-1);
      this.#sweepSoon();
    }
  }

  /** Keeps what the outbox needs, each file's content, and until that is here its last version, to take blocks from. */
  #sweep(evicted: ReadonlySet<string>): Promise<void> {
    return this.#copies.sweep(() => {
      const commits = this.#seam.kept();
      const queued = new Set(commits.map((commit) => uploadOf(commit)?.copy));
      const restored = commits.flatMap((commit) => (uploadOf(commit) ? [] : commit.changes));
      const contents = new Set<unknown>(restored.map(({ set }) => set?.contentHash));
      for (const { id, contentHash } of this.#filesUnder("")) if (!evicted.has(id)) contents.add(contentHash);
      return ({ name, contentHash, id }: Copy) => {
        if (queued.has(name) || contents.has(contentHash)) return true;
        const file = this.#tree.get(id);
        return file?.isFolder === false && !evicted.has(id) && this.#copies.withContent(file.contentHash).length === 0;
      };
    });
  }
}
