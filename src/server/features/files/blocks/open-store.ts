import { join } from "node:path";
import type { Logger } from "../../../logger.ts";
import type { BlockStore, BlockStoreSettings } from "./block-store.ts";
import { DirectoryStore } from "./directory-store.ts";
import { openCredentials } from "./s3-credentials.ts";

export async function openBlockStore(settings: BlockStoreSettings, logger?: Logger): Promise<BlockStore> {
  if (settings.s3Url === undefined) return new DirectoryStore(join(settings.data, "blocks"));
  const [{ S3Client }, { S3Store }] = await Promise.all([import("./s3-client.ts"), import("./s3-store.ts")]);
  return new S3Store(new S3Client(settings.s3Url, settings.s3Region, await openCredentials(settings), logger));
}
