import type { Settings } from "../../../settings/index.ts";

/** Keeps packs: runs of blocks that are written once and never changed. The database says which block is where. */
export interface BlockStore {
  /** Starts a pack, replacing any with this id. */
  create(pack: string): Promise<PackSink>;
  /** Exactly these bytes, or undefined if the pack is missing or too short. */
  read(pack: string, start: number, length: number): Promise<Uint8Array | undefined>;
  /** Does nothing if there is no such pack. */
  remove(pack: string): Promise<void>;
  /** Tries the way to a store that is on another machine. It never rejects. */
  probe?(): Promise<BlockStoreProblem | undefined>;
}

export interface BlockStoreProblem {
  message: string;
  /** The store answers, but will not let this server in. */
  isRefusal: boolean;
}

export interface PackSink {
  append(pieces: readonly Uint8Array[]): Promise<void>;
  /** The pack is durable when this resolves. */
  finish(): Promise<void>;
  /** Lets go of what the sink holds. What was written stays until it is removed. */
  abort(): Promise<void>;
}

export type BlockStoreSettings = Pick<Settings, "data" | "s3Url" | "s3Region" | "s3AccessKeyId" | "s3SecretAccessKey">;
