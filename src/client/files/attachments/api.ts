import type { Unsubscribe } from "../../api/query.ts";
import type { FileSource, ReadOptions } from "../api.ts";

export interface Attachment {
  id: string;
  /** With `record`, the record that it is attached to. */
  collection: string;
  record: string;
  name: string;
  size: number;
  /** Equal content gives an equal hash. */
  contentHash: string;
  /** As given when the file was attached. */
  mediaType: string | undefined;
  /** Milliseconds since 1970: by the server's clock once synced, by the device's until then. */
  createdAt: number;
  /** The subject of the user who attached it. */
  createdBy: string | null;
  /** True until the server has it. */
  pending: boolean;
}

export interface AttachOptions {
  /** Default: a File's own name. Any other content needs one. */
  name?: string;
  /** Default: a Blob's own type. */
  mediaType?: string;
  signal?: AbortSignal;
}

export interface AttachmentProgress {
  direction: "upload" | "download";
  id: string;
  /** Counts what the other side had already. It equals `size` in a transfer's last event. */
  bytes: number;
  size: number;
}

/** The files that are attached to one container's records. Only `link`, and reading what is not here, need the network. */
export interface Attachments {
  /** Resolves once the bytes are on this device. They are uploaded when the container next syncs. */
  attach(collection: string, record: string, source: FileSource, options?: AttachOptions): Promise<Attachment>;
  /** A record's attachments, the oldest first. */
  list(collection: string, record: string): Attachment[];
  /** Calls back at once, and whenever the list changes. */
  observe(collection: string, record: string, listener: (attachments: Attachment[]) => void): Unsubscribe;
  /** Undefined if there is no such attachment. */
  get(id: string, options?: ReadOptions): Promise<Blob | undefined>;
  /** As `get`, a block at a time. */
  stream(id: string, options?: ReadOptions): ReadableStream<Uint8Array> | undefined;
  /** False if there was no such attachment. */
  remove(id: string): Promise<boolean>;
  /** An address that needs no credential, for an `<img>` or a download. Default: for 15 minutes. */
  link(id: string, options?: { ttlSeconds?: number }): Promise<string>;
  /** Frees the space of its copy on this device, unless that has yet to be uploaded. */
  evict(id: string): Promise<void>;
  onProgress(listener: (progress: AttachmentProgress) => void): Unsubscribe;
}
