// The one place where the server's parts are put together.
import { openAccess } from "./access/index.ts";
import { createSync } from "./engine/index.ts";
import type { Feature, Foundation } from "./feature.ts";
import { type Amplify, createAmplify } from "./features/amplify/index.ts";
import { createFiles, type Files } from "./features/files/index.ts";
import { createHistory, type History } from "./features/history/index.ts";
import { createHooks } from "./features/logic/hooks/index.ts";
import { createOperations, openBus } from "./features/monitoring/health.ts";
import { createInsight, type Insight } from "./features/monitoring/index.ts";
import { createQuery, type Query } from "./features/query/index.ts";
import type { Route, Upgrade } from "./gateway/route.ts";
import { Jobs } from "./jobs.ts";
import type { Logger } from "./logger.ts";
import type { Settings } from "./settings/index.ts";
import { openDatabase } from "./store/open.ts";

export interface Services extends Foundation {
  query: Query;
  files: Files;
  history: History;
  amplify: Amplify;
  insight: Insight;
  routes: Route[];
  upgrades: Upgrade[];
  /** Ends long polls and subscriptions with UNAVAILABLE. */
  drain(): void;
  close(): Promise<void>;
}

export async function openServices(settings: Settings, logger: Logger): Promise<Services> {
  const opened: Pick<Feature, "close">[] = [];
  const own = <Part extends Pick<Feature, "close">>(part: Part): Part => {
    opened.push(part);
    return part;
  };
  const close = async (): Promise<void> => {
    for (const part of opened.splice(0).reverse()) await part.close?.();
  };
  try {
    const database = own(await openDatabase(settings, { exclusive: true }));
    const bus = own(await openBus(settings, database, logger));
    const access = own(await openAccess({ database, bus, settings, logger }));
    const jobs = new Jobs(database, bus, logger);
    const sync = own(createSync({ settings, logger, database, bus, access }, jobs));
    // Features keep this object, and so can reach at run time the parts that are added after them.
    const services = { settings, logger, database, bus, jobs, access, sync, close } as Services;

    services.query = own(await createQuery(services));
    services.files = own(await createFiles(services));
    services.history = own(await createHistory(services));
    services.amplify = own(await createAmplify(services));
    services.insight = own(await createInsight(services));
    const hooks = own(await createHooks(services));
    const operations = own(await createOperations(services));
    own(jobs);

    // Stages run in this order: hooks rewrite a commit first, and quotas count all that the others added to it.
    const { query, files, history, amplify, insight } = services;
    const features: Feature[] = [hooks, amplify, files, query, history, operations, insight];
    for (const { extension } of [...features, access]) if (extension) sync.extend(extension);
    services.routes = features.flatMap(({ routes }) => routes ?? []);
    services.upgrades = features.flatMap(({ upgrades }) => upgrades ?? []);
    services.drain = () => {
      sync.waiters.drain();
      for (const feature of features) feature.drain?.();
    };
    return services;
  } catch (error) {
    await close();
    throw error;
  }
}
