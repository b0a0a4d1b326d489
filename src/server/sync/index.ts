import { EventEmitter } from "node:events";
import type { Jobs } from "../jobs.ts";
import { ContainerStore } from "../store/containers.ts";
import { Badges } from "./badges.ts";
import { Catalog } from "./catalog.ts";
import { CommitQueue } from "./commit-queue.ts";
import { Commits } from "./commits.ts";
import { Containers } from "./containers.ts";
import { Devices } from "./devices.ts";
import { Directory } from "./directory.ts";
import type { SyncEvents } from "./events.ts";
import type { Extension } from "./extension.ts";
import { Feed } from "./feed.ts";
import { Notices } from "./notices.ts";
import { Pages } from "./pages.ts";
import type { Parts } from "./parts.ts";
import { Upkeep } from "./upkeep.ts";
import { Waiters } from "./waiters.ts";

export interface Sync {
  containers: Containers;
  commits: Commits;
  pages: Pages;
  notices: Notices;
  badges: Badges;
  devices: Devices;
  feed: Feed;
  waiters: Waiters;
  upkeep: Upkeep;
  events: SyncEvents;
  /** Adds stages to the pipeline, after those already there. */
  extend(extension: Extension): void;
  /** Finishes the writes that are waiting. */
  close(): Promise<void>;
}

export function createSync(base: Pick<Parts, "settings" | "logger" | "database" | "bus" | "access">, jobs: Jobs): Sync {
  const parts: Parts = { ...base, containerStore: new ContainerStore(), extensions: [], events: new EventEmitter() };
  const waiters = new Waiters();
  const directory = new Directory(parts);
  const feed = new Feed(parts);
  const catalog = new Catalog(parts);
  const queue = new CommitQueue(parts, directory, feed);
  const devices = new Devices(parts, jobs);
  const commits = new Commits(parts, directory, queue, devices);
  const upkeep = new Upkeep(parts, queue, jobs);
  parts.extensions.push(upkeep.extension);
  parts.access.onChange((affects) => waiters.doubt(affects));

  return {
    containers: new Containers(parts, directory, commits, feed, catalog, upkeep),
    commits,
    pages: new Pages(parts, directory, feed, devices, waiters),
    notices: new Notices(parts, directory, feed, catalog, waiters),
    badges: new Badges(parts, directory, commits, devices, feed, waiters),
    devices,
    feed,
    waiters,
    upkeep,
    events: parts.events,
    extend: (extension) => void parts.extensions.push(extension),
    async close() {
      waiters.drain();
      await Promise.all([queue.close(), feed.close(), catalog.close()]);
      await devices.save().catch((err: unknown) => parts.logger.warn({ err }, "could not save the last receipts"));
    },
  };
}
