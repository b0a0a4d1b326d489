import { join } from "node:path";
import type { BlockStore, BlockStoreSettings } from "./block-store.ts";
import { DirectoryStore } from "./directory-store.ts";

export async function openBlockStore(settings: BlockStoreSettings): Promise<BlockStore> {
  if (settings.s3Url === undefined) return new DirectoryStore(join(settings.data, "blocks"));
  const { S3Store } = await import("./s3-store.ts");
  return new S3Store(settings.s3Url, settings);
}
