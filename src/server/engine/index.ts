import { EventEmitter } from "node:events";
import type { Jobs } from "../jobs.ts";
import { ContainerStore } from "../store/containers.ts";
import { CommitQueue } from "./commit/commit-queue.ts";
import { Commits } from "./commit/commits.ts";
import { Containers } from "./containers/containers.ts";
import { Directory } from "./containers/directory.ts";
import { Upkeep } from "./containers/upkeep.ts";
import { Devices } from "./devices.ts";
import type { SyncEvents } from "./events.ts";
import type { Extension } from "./extension.ts";
import { Badges } from "./live/badges.ts";
import { Catalog } from "./live/catalog.ts";
import { Feed } from "./live/feed.ts";
import { Notices } from "./live/notices.ts";
import { Waiters } from "./live/waiters.ts";
import type { Parts } from "./parts.ts";
import { Pages } from "./pull/pages.ts";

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
