import type { Budgets } from "../access/budgets/index.ts";
import type { Access } from "../access/index.ts";
import type { Jobs } from "../jobs.ts";
import type { Logger } from "../logger.ts";
import type { Settings } from "../settings/index.ts";
import type { Bus } from "../store/bus.ts";
import { ContainerStore } from "../store/containers.ts";
import type { Store } from "../store/store.ts";
import { CommitQueue } from "./commit/commit-queue.ts";
import { Commits } from "./commit/commits.ts";
import { Containers } from "./containers/containers.ts";
import type { Deployments } from "./containers/deployments.ts";
import { Directory } from "./containers/directory.ts";
import { CatchUp } from "./containers/templates/catch-up.ts";
import { Governor } from "./containers/templates/governor.ts";
import { Upkeep } from "./containers/upkeep.ts";
import { Devices } from "./devices.ts";
import type { SyncEvents } from "./events.ts";
import { Badges } from "./live/badges.ts";
import { Catalog } from "./live/catalog.ts";
import { Feed } from "./live/feed.ts";
import { Notices } from "./live/notices.ts";
import { Waiters } from "./live/waiters.ts";
import { Pages } from "./pull/pages.ts";
import type { CommitStage, ConfigurationStage, DerivedStage, Narrowing, PathResolver } from "./stages.ts";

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
  catchUp: CatchUp;
  events: SyncEvents;
  /** Finishes the writes that are waiting. */
  close(): Promise<void>;
}

interface SyncDeps {
  settings: Settings;
  logger: Logger;
  store: Store;
  bus: Bus;
  jobs: Jobs;
  access: Access;
  budgets: Budgets;
  deployments: Deployments;
  events: SyncEvents;
  /** Each list is in the order in which it runs. */
  commitStages: readonly CommitStage[];
  configurationStages: readonly ConfigurationStage[];
  derivedStages: readonly DerivedStage[];
  narrowings: readonly Narrowing[];
  paths: PathResolver;
}

export function createSync(deps: SyncDeps): Sync {
  const { settings, logger, store, bus, jobs, access, events } = deps;
  const { commitStages, configurationStages, narrowings, paths } = deps;
  const { deployments, derivedStages } = deps;
  const governor = new Governor(deployments, derivedStages);
  const stores = { store, containerStore: new ContainerStore(governor) };
  const waiters = new Waiters();
  const directory = new Directory({ ...stores, settings, access, events });
  const feed = new Feed({ settings, logger, store, bus });
  const catalog = new Catalog({ settings, logger, store, bus });
  const queue = new CommitQueue({
    writer: deps.budgets.writer,
    ...stores,
    settings,
    logger,
    commitStages,
    events,
    directory,
    feed,
  });
  const devices = new Devices({ store, events, jobs });
  const commits = new Commits({ settings, events, directory, queue, devices });
  const upkeep = new Upkeep({ ...stores, settings, bus, events, paths, queue, jobs });
  const catchUp = new CatchUp({ ...stores, logger, deployments, derivedStages, events, queue, jobs });
  // Any caller may be reaching into the app's containers, and deploys are rare.
  deployments.onChange(() => waiters.doubt(() => true));
  access.onChange((affects) => waiters.doubt(affects));

  return {
    containers: new Containers({
      ...stores,
      settings,
      access,
      deployments,
      governor,
      configurationStages,
      paths,
      directory,
      commits,
      feed,
      catalog,
      upkeep,
    }),
    commits,
    pages: new Pages({ ...stores, settings, narrowings, paths, directory, feed, devices, waiters }),
    notices: new Notices({ ...stores, settings, access, directory, feed, catalog, waiters }),
    badges: new Badges({ settings, store, bus, paths, directory, commits, devices, feed, waiters }),
    devices,
    feed,
    waiters,
    upkeep,
    catchUp,
    events,
    async close() {
      waiters.drain();
      await Promise.all([queue.close(), feed.close(), catalog.close()]);
      await devices.save().catch((err: unknown) => logger.warn({ err }, "could not save the last receipts"));
    },
  };
}
