import type { PathTree } from "./path-tree.ts";

/** What a scan found at a path. */
export interface LocalEntry {
  isFolder: boolean;
  /** The name on disk, where that is not in NFC. */
  spelling?: string | undefined;
  /** Stays the same when the entry is renamed. */
  inode: string;
  /** Changes whenever a file's bytes may have. */
  stamp: string;
  size: number;
  modifiedAt: number;
  mode: number;
  /** Left out where no other entry at its path has its size, since it then differs from them all. */
  contentHash?: string | undefined;
}

export interface RemoteEntry {
  id: string;
  version: number;
  changedAt: number;
  parent: string;
  name: string;
  isFolder: boolean;
  contentHash?: string | undefined;
  size: number;
  modifiedAt?: number | undefined;
  executable?: boolean | undefined;
}

/** The version that was written, and the number of the pull that must show it. */
export type Unconfirmed = [version: number, pull: number];

/** What both sides last agreed on at a path. */
export interface BaseEntry {
  id: string;
  isFolder: boolean;
  contentHash?: string | undefined;
  size: number;
  inode: string;
  stamp: string;
  /** The server's bit, which the disk's may differ from. */
  executable?: boolean | undefined;
  /** Set if this device wrote it. */
  awaits?: Unconfirmed | undefined;
}

export interface Trees {
  base: PathTree<BaseEntry>;
  local: PathTree<LocalEntry>;
  remote: PathTree<RemoteEntry>;
  /** True at and under the paths that must be left as they are, on both sides. */
  isHeld(path: string): boolean;
  /** True at and under the held paths that are held by choice. */
  isOff(path: string): boolean;
  /** The folders on disk that hold something which is in no tree, such as an ignored file. */
  occupied: ReadonlySet<string>;
}

export function agreed(
  { id, executable }: Pick<RemoteEntry, "id" | "executable">,
  local: LocalEntry,
  awaits?: Unconfirmed,
): BaseEntry {
  const { isFolder, contentHash, size, inode, stamp } = local;
  return { id, isFolder, contentHash, size, inode, stamp, executable: isFolder ? undefined : !!executable, awaits };
}

type Compared = Pick<LocalEntry, "isFolder" | "contentHash"> | undefined;

/** Folders are alike whatever is in them. */
export function isAlike(a: Compared, b: Compared): boolean {
  if (!a || !b || a.isFolder !== b.isFolder) return false;
  return a.isFolder || (a.contentHash !== undefined && a.contentHash === b.contentHash);
}
