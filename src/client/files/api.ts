import type { Badge } from "../../core/model.ts";
import type { Container } from "../api/container.ts";
import type { Unsubscribe } from "../api/query.ts";

export interface FileInfo {
  /** Stays the same through edits and moves. */
  id: string;
  /** Such as `photos/cat.jpg`; empty for the root. */
  path: string;
  name: string;
  isFolder: boolean;
  /** 0 for a folder. */
  size: number;
  /** Equal content gives an equal hash. Undefined for a folder. */
  contentHash: string | undefined;
  /** As given when the file was put. */
  mediaType: string | undefined;
  /** Milliseconds since 1970, by the writer's clock. Undefined for a folder. */
  modifiedAt: number | undefined;
  /** A folder's covers all that is under it. Undefined when badging is off. */
  badge: Badge | undefined;
}

export type FileSource =
  Blob | string | ArrayBuffer | ArrayBufferView | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array>;

export interface PutOptions {
  /** Default: a Blob's own type. */
  mediaType?: string;
  /** Default: a File's own time, or now. */
  modifiedAt?: number | Date;
  signal?: AbortSignal;
}

export interface ReadOptions {
  /** False leaves no copy on this device. Default true. */
  keep?: boolean;
  signal?: AbortSignal;
}

export interface ListOptions {
  /** Lists all that is under the folder, each folder before its contents. */
  recursive?: boolean;
}

export interface FileProgress {
  direction: "upload" | "download";
  id: string;
  path: string;
  /** Counts what the other side had already. It equals `size` in a transfer's last event. */
  bytes: number;
  size: number;
}

/** The files of one container. Names and folders are always on the device; bytes are once they were put or read. */
export interface Files {
  readonly container: Container;

  /** Makes or replaces a file, and the folders above it. Resolves once it is on this device's disk. */
  put(path: string, source: FileSource, options?: PutOptions): Promise<FileInfo>;
  /** Undefined if there is no such file. Rejects with UNAVAILABLE if its bytes need a network and there is none. */
  get(path: string, options?: ReadOptions): Promise<Blob | undefined>;
  /** The same, for files that are too large for memory. */
  stream(path: string, options?: ReadOptions): ReadableStream<Uint8Array> | undefined;
  stat(path: string): FileInfo | undefined;
  /** In code point order of their names. Empty if there is no such folder. */
  list(path?: string, options?: ListOptions): FileInfo[];
  /** Calls the listener with `list` before returning, and on each change, badges included. */
  observe(path: string, listener: (entries: FileInfo[]) => void, options?: ListOptions): Unsubscribe;
  onProgress(listener: (progress: FileProgress) => void): Unsubscribe;

  createFolder(path: string): Promise<FileInfo>;
  /** Makes the folders above `to`. It never replaces anything. */
  move(from: string, to: string): Promise<FileInfo>;
  /** With all that is under it. False if there was nothing. */
  delete(path: string): Promise<boolean>;

  /** Fetches a file, or all under a folder, for use offline. */
  download(path: string, options?: Pick<ReadOptions, "signal">): Promise<void>;
  /** Frees the bytes of a file, or of all under a folder, unless they are still to be uploaded. */
  evict(path: string): Promise<void>;
  /** An address for an `<img>` or a download that needs no credential. Needs a network, and the file to be synced. */
  link(path: string, options?: { ttlSeconds?: number }): Promise<string>;
}
