// The one place where the store, access, the engine and the features are put together.

import { EventEmitter } from "node:events";
import type { AppDefinition } from "../core/definition/types/definition.ts";
import { Budgets } from "./access/budgets/index.ts";
import { openAccess } from "./access/index.ts";
import { Deployments } from "./engine/containers/deployments.ts";
import type { SyncEvents } from "./engine/events.ts";
import { createSync } from "./engine/index.ts";
import type { CommitStage } from "./engine/stages.ts";
import { createAccounts } from "./features/accounts/index.ts";
import { createAmplify, lazyModelCompiler, modelKeysStage } from "./features/amplify/index.ts";
import type { CheckCollection } from "./features/definitions/checks.ts";
import { createDefinitions } from "./features/definitions/index.ts";
import { deployLoaded, loadApps } from "./features/definitions/loading.ts";
import { attachmentsStage } from "./features/files/attachments/stage.ts";
import { createFiles } from "./features/files/index.ts";
import { filePaths, filesCommitStage, filesConfigurationStage } from "./features/files/stages.ts";
import { createHistory } from "./features/history/index.ts";
import { historyStage } from "./features/history/recording.ts";
import { loadHooks } from "./features/logic/hooks/load.ts";
import { createLogic, openAppCode } from "./features/logic/index.ts";
import { mutatorsOnlyStage } from "./features/logic/mutators/mutators-only.ts";
import { Mailer } from "./features/mail/mailer.ts";
import type { ConnectionCounts } from "./features/monitoring/connection-counts.ts";
import { createMonitoring } from "./features/monitoring/index.ts";
import { Metrics } from "./features/monitoring/metrics.ts";
import { createQuery } from "./features/query/index.ts";
import { derivedIndexes } from "./features/query/indexes/catch-up.ts";
import { Readers } from "./features/query/reading/reader.ts";
import { Schemas } from "./features/query/schemas/schemas.ts";
import { checkCollection, queryStages } from "./features/query/stages.ts";
import { createSharing } from "./features/sharing/index.ts";
import { sharingStage } from "./features/sharing/stage.ts";
import { Webhooks } from "./features/webhooks/index.ts";
import { webhookStage } from "./features/webhooks/stage.ts";
import { admitWebhooks, approveAddresses } from "./features/webhooks/state.ts";
import type { ResolverServices } from "./graphql/context.ts";
import { Jobs } from "./jobs.ts";
import type { Logger } from "./logger.ts";
import type { Settings } from "./settings/index.ts";
import type { Bus } from "./store/bus.ts";
import { openBus, openStore } from "./store/open.ts";

/** Everything below the gateway. No part is given this: each is given what it uses. */
export interface Services extends ResolverServices {
  logger: Logger;
  bus: Bus;
  jobs: Jobs;
  metrics: Metrics;
  commitStages: CommitStage[];
  close(): Promise<void>;
}

interface Closable {
  close(): void | Promise<void>;
}

export async function openServices(
  settings: Settings,
  logger: Logger,
  connections: ConnectionCounts,
  apps: readonly AppDefinition[] = [],
): Promise<Services> {
  const opened: Closable[] = [];
  const own = <Part extends Closable>(part: Part): Part => {
    opened.push(part);
    return part;
  };
  /** In the reverse order of opening, so that each part closes while those that it uses still work. */
  const close = async (): Promise<void> => {
    for (const part of opened.splice(0).reverse()) await part.close();
  };
  try {
    const events: SyncEvents = new EventEmitter();
    // First, so that a hooks file that does not load stops a first run before it has made the admin key.
    const hooks = settings.hooks === undefined ? undefined : await loadHooks(settings.hooks);
    const schemas = new Schemas(settings.schemaTimeoutMs);
    const checkDeclared: CheckCollection = (collection) => checkCollection(collection, schemas, settings);
    const loaded = await loadApps(apps, checkDeclared, settings);
    const store = own(await openStore(settings, { exclusive: true, logger }));
    const bus = own(await openBus(settings, store, logger));
    const deployments = own(new Deployments({ settings, logger, store, bus, loaded }));
    await deployments.refresh();
    await deployLoaded({ store, deployments, logger }, loaded);
    for (const { declarations } of loaded) await approveAddresses(store, declarations);
    const access = own(await openAccess({ store, bus, settings, logger }));
    const budgets = new Budgets(settings);
    const jobs = new Jobs(store, bus, logger);
    const mailer = own(new Mailer(settings, logger));

    const readers = new Readers(store, settings.maxConcurrentScans);
    const code = own(
      await openAppCode({ settings, logger, store, readers, budgets, events, deployments, hooks, apps }),
    );

    const compile = lazyModelCompiler(logger);
    const ofQuery = queryStages(schemas, settings, (id): Promise<void> => sync.catchUp.wait(id));
    // Hooks rewrite a commit first, and quotas count all that the others added to it.
    const commitStages: CommitStage[] = [
      code.hooks.stage,
      modelKeysStage(compile),
      filesCommitStage(settings),
      ofQuery.commit,
      // After the cascades, since attachments go with every deleted record.
      attachmentsStage(settings),
      mutatorsOnlyStage,
      historyStage,
      webhookStage(deployments),
      access.stages.commit,
    ];
    const sync = own(
      createSync({
        settings,
        logger,
        store,
        bus,
        jobs,
        access,
        budgets,
        deployments,
        events,
        commitStages,
        configurationStages: [
          filesConfigurationStage,
          ofQuery.configuration,
          access.stages.configuration,
          sharingStage,
        ],
        derivedStages: [derivedIndexes, access.stages.derived],
        narrowings: [ofQuery.narrowing, access.stages.narrowing],
        paths: filePaths,
      }),
    );

    const { containers, commits } = sync;
    const definitions = createDefinitions({
      settings,
      store,
      apps: access.apps,
      deployments,
      catchUp: sync.catchUp,
      checkCollection: checkDeclared,
      admitWebhooks: (...deploy) => admitWebhooks(store, ...deploy),
    });
    const query = createQuery({ settings, store, readers, budgets, containers, commits, schemas });
    const files = own(
      await createFiles({
        settings: { ...settings, data: store.directory },
        logger,
        store,
        jobs,
        access,
        containers,
        commits,
      }),
    );
    const accounts = createAccounts({ settings, logger, store, jobs, access, mailer, containers });
    const history = createHistory({ settings, store, jobs, containers });
    const sharing = createSharing({ settings, store, jobs, access, mailer, containers });
    const amplify = createAmplify({ compile, containers, query });
    const monitoring = own(createMonitoring({ settings, store, connections, sync }));
    const metrics = new Metrics({ bus, events, commits, connections });
    const webhooks = own(
      new Webhooks({ settings, logger, store, bus, jobs, budgets, events, deployments, apps: access.apps }),
    );
    const logic = own(createLogic({ settings, logger, store, readers, deployments, containers, commits, code }));
    own(jobs);

    const features = { deployments, definitions, query, files, history, logic, webhooks, amplify, monitoring, metrics };
    return {
      settings,
      logger,
      store,
      bus,
      jobs,
      access,
      budgets,
      mailer,
      accounts,
      sync,
      commitStages,
      sharing,
      ...features,
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
