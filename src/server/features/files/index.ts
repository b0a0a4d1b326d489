import type { Access } from "../../access/index.ts";
import type { Commits } from "../../engine/commit/commits.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import type { Jobs } from "../../jobs.ts";
import type { Logger } from "../../logger.ts";
import type { Settings } from "../../settings/index.ts";
import type { Store } from "../../store/store.ts";
import { AttachmentReader } from "./attachments/reader.ts";
import { AttachmentWriter } from "./attachments/writer.ts";
import type { BlockContext } from "./blocks/context.ts";
import { BlockStoreHealth } from "./blocks/health.ts";
import { openBlockStore } from "./blocks/open-store.ts";
import { Links } from "./links.ts";
import { TreeReader } from "./tree/reader.ts";
import { TreeWriter } from "./tree/writer.ts";

export interface Files {
  blocks: BlockContext;
  health: BlockStoreHealth;
  reader: TreeReader;
  writer: TreeWriter;
  attachments: AttachmentReader;
  attachmentWriter: AttachmentWriter;
  links: Links;
  /** Makes `close` wait for this work. An upload that was cut off still stores what arrived, and needs the database. */
  track(work: Promise<unknown>): void;
  /** One turn of the collection of unused blocks. */
  collect(signal?: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

interface FilesDeps {
  settings: Settings;
  logger: Logger;
  store: Store;
  jobs: Jobs;
  access: Pick<Access, "chargeBytes" | "sign">;
  containers: Containers;
  commits: Commits;
}

export async function createFiles(deps: FilesDeps): Promise<Files> {
  const { settings, logger, store, jobs, access, containers, commits } = deps;
  const unfinished = new Set<Promise<unknown>>();
  const track = (work: Promise<unknown>): void => {
    const tracked = work.catch(() => undefined).finally(() => unfinished.delete(tracked));
    unfinished.add(tracked);
  };
  const blocks: BlockContext = {
    settings,
    logger,
    store,
    access,
    blockStore: await openBlockStore({ ...settings, data: store.directory }, logger),
    later: (work) => track(work.catch((err: unknown) => logger.warn({ err }, "A pack is left for the collector"))),
  };
  const health = new BlockStoreHealth(blocks.blockStore, logger);
  await health.probe();

  const collect = async (signal?: AbortSignal) => (await import("./blocks/collector.ts")).collectBlocks(blocks, signal);
  jobs.every("collect blocks", settings.collectIntervalSeconds, collect);
  return {
    blocks,
    health,
    reader: new TreeReader(store),
    writer: new TreeWriter({ settings, store, containers, commits }),
    attachments: new AttachmentReader({ store, settings }),
    attachmentWriter: new AttachmentWriter({ settings, store, commits }),
    links: new Links({ settings, access }),
    track,
    collect,
    async close() {
      while (unfinished.size > 0) await Promise.all(unfinished);
    },
  };
}
