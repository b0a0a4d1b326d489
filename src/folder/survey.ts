// The three trees at one moment, with what must be left alone. Sync acts on it; status only reports it.
import { realpathSync, statSync } from "node:fs";
import { TidemarkError } from "../core/errors.ts";
import { nameOf, windowsFault } from "../core/files/paths.ts";
import { BufferPool } from "./disk/buffer-pool.ts";
import { Disk, foldCase } from "./disk/disk.ts";
import { ChangedMeanwhile, describeFailure, hasCode, isDiskFailure, PathFailure } from "./disk/failures.ts";
import { type IsIgnored, readIgnoreRules } from "./disk/ignore-rules.ts";
import { readBlocks } from "./disk/read-file.ts";
import { describeFollowing, findOff, followAll, knownSwitches } from "./off-paths.ts";
import type { PathTree } from "./plan/path-tree.ts";
import { isAtOrUnder, Scope } from "./plan/scope.ts";
import type { BaseEntry, LocalEntry, RemoteEntry, Trees } from "./plan/trees.ts";
import { type FolderState, type Problem, STATE_DIRECTORY } from "./state.ts";
import { viewAround } from "./view.ts";

/** The folder's real path. It is never made, since a missing folder may be a disk that is not mounted. */
export function resolveFolder(folder: string): string {
  const stats = statSync(folder, { throwIfNoEntry: false });
  if (stats?.isDirectory()) return realpathSync.native(folder);
  const fault = stats ? "is not a folder" : "is missing. Mount it, or create it";
  throw new TidemarkError("NOT_FOUND", `${folder} ${fault}. Nothing was changed.`);
}

export class Survey implements Trees {
  readonly base: PathTree<BaseEntry>;
  readonly local: PathTree<LocalEntry>;
  readonly remote: PathTree<RemoteEntry>;
  readonly occupied: ReadonlySet<string>;
  readonly scope: Scope;
  readonly disk: Disk;
  readonly isIgnored: IsIgnored;
  readonly problems: Problem[];
  readonly skipped: Problem[];
  /** What is left out by design, for as long as it is. */
  readonly warnings: Problem[];
  /** The paths that this survey found sync to have gone off at. */
  readonly followed: Problem[];
  /** The paths that changed while they were worked on. */
  readonly unsettled = new Set<string>();
  readonly #held = new Set<string>();
  readonly #off: ReadonlySet<string>;

  constructor(
    root: string,
    readonly state: FolderState,
    private readonly signal?: AbortSignal,
    changed = Scope.WHOLE.roots,
  ) {
    state.assertPresent();
    this.isIgnored = readIgnoreRules(root, state.notes.ignore ?? []);
    const found = viewAround(changed, root, state, this.isIgnored);
    state.assertPresent();
    this.scope = found.scope;
    this.base = found.base;
    this.local = found.local;
    this.remote = found.remote;
    this.occupied = found.occupied;
    this.disk = new Disk(root, this.local);
    this.followed = this.scope.isWhole ? this.#followSwitches() : [];
    this.#off = findOff(state.notes, this);
    this.skipped = found.skipped;
    this.warnings = [...found.skipped];
    this.problems = [...found.unreadable, ...found.unnamed].filter(({ path }) => !this.isOff(path));
    for (const { path } of [...found.unreadable, ...found.skipped]) this.#held.add(path);
    this.#holdUnwritable();
    this.#recallHashes();
  }

  readonly isHeld = (path: string): boolean => isAtOrUnder(path, this.#held) || this.isOff(path);

  isOff(path: string): boolean {
    return isAtOrUnder(path, this.#off);
  }

  fail(path: string, message: string): void {
    if (!this.#held.has(path)) this.problems.push({ path, message });
    this.#held.add(path);
  }

  /** Takes a failure that concerns one path alone, and throws any other. */
  absorb(path: string, error: unknown): void {
    if (error instanceof ChangedMeanwhile || hasCode(error, "ENOENT", "ENOTDIR", "ELOOP", "EEXIST", "ENOTEMPTY")) {
      this.unsettled.add(path);
      this.#held.add(path);
    } else if (error instanceof PathFailure || isDiskFailure(error)) this.fail(path, describeFailure(error));
    else throw error;
  }

  /** Hashes the files that may be what vanished from another path. */
  hashArrivals(): Promise<void> {
    const vanished = new Set<number>();
    for (const [path, { size }] of this.base) if (!this.local.has(path) && !this.isHeld(path)) vanished.add(size);
    return this.#hash((path, size) => vanished.has(size) && !this.base.has(path));
  }

  /** Hashes the files that may equal what the base or the server has at their path. Others are hashed as they go up. */
  hashRivals(): Promise<void> {
    return this.#hash((path, size) => this.base.get(path)?.size === size || this.remote.get(path)?.size === size);
  }

  async #hash(isWanted: (path: string, size: number) => boolean): Promise<void> {
    const pool = new BufferPool();
    const stopIfAsked = () => void this.signal?.throwIfAborted();
    for (const [path, entry] of this.local) {
      if (entry.isFolder || entry.contentHash !== undefined || !isWanted(path, entry.size) || this.isHeld(path))
        continue;
      try {
        const blocks = await readBlocks(this.disk.locate(path), entry, pool, stopIfAsked);
        this.state.noteBlocks(entry.contentHash ?? "", blocks);
      } catch (error) {
        this.absorb(path, error);
      }
    }
  }

  #recallHashes(): void {
    let byStamp: Map<string, BaseEntry> | undefined;
    for (const [path, entry] of this.local) {
      if (entry.isFolder) continue;
      let known = this.base.get(path);
      // A file keeps its stamp when its folder moves. Without inode numbers, two files may share one.
      if (!known && !entry.inode.startsWith("0:")) {
        byStamp ??= new Map([...this.base].map(([, each]) => [each.stamp, each]));
        known = byStamp.get(entry.stamp);
      }
      if (known?.stamp === entry.stamp) entry.contentHash = known.contentHash;
    }
  }

  #followSwitches(): Problem[] {
    const before = knownSwitches(this.state);
    const after = followAll(before, this);
    Object.assign(this.state.notes, after);
    return describeFollowing(before, after);
  }

  #holdUnwritable(): void {
    for (const [path, { isFolder }] of this.base) {
      if (this.local.has(path) || !this.isIgnored(path, isFolder)) continue;
      this.base.remove(path);
      this.state.base.remove(path);
    }
    for (const { path, message } of this.skipped) {
      if (this.remote.has(path)) this.problems.push({ path, message: `${message} This one hides the server's entry.` });
    }
    for (const tree of [this.remote, this.local]) {
      for (const [path, { isFolder }] of tree) {
        if (this.isHeld(path)) continue;
        const name = nameOf(path);
        const fault = process.platform === "win32" ? windowsFault(name) : undefined;
        if (tree === this.remote && this.isIgnored(path, isFolder)) this.#held.add(path);
        else if (name[0] === "." && foldCase(name) === STATE_DIRECTORY)
          this.fail(path, "Sync keeps this name for itself.");
        else if (fault) this.fail(path, `${fault}.`);
      }
    }
  }
}
