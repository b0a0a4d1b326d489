import type { Feature, Foundation } from "../../feature.ts";
import { fileRoute } from "../../gateway/files/route.ts";
import { openBlockStore } from "./blocks/block-store.ts";
import { filesExtension } from "./extension.ts";
import { Links } from "./links.ts";
import type { FileParts } from "./parts.ts";
import { TreeReader } from "./tree/reader.ts";
import { TreeWriter } from "./tree/writer.ts";

export interface Files extends Feature, Pick<FileParts, "store" | "reader" | "writer" | "links"> {
  /** One turn of the collection of unused blocks. */
  collect(signal?: AbortSignal): Promise<void>;
}

export async function createFiles(services: Foundation): Promise<Files> {
  const { settings, logger, database, jobs } = services;
  const unfinished = new Set<Promise<unknown>>();
  const track = (work: Promise<unknown>): void => {
    const tracked = work.catch(() => undefined).finally(() => unfinished.delete(tracked));
    unfinished.add(tracked);
  };
  const parts: FileParts = {
    services,
    store: await openBlockStore(settings),
    reader: new TreeReader(database),
    writer: new TreeWriter(services),
    links: new Links(services),
    later: (work) => track(work.catch((err: unknown) => logger.warn({ err }, "A pack is left for the collector"))),
  };

  const collect = async (signal?: AbortSignal) => (await import("./blocks/collector.ts")).collectBlocks(parts, signal);
  jobs.every("collect blocks", settings.collectIntervalSeconds, collect);
  const { store, reader, writer, links } = parts;
  return {
    ...{ store, reader, writer, links, collect },
    extension: filesExtension(settings),
    routes: [fileRoute(parts, track)],
    async close() {
      while (unfinished.size > 0) await Promise.all(unfinished);
    },
  };
}
