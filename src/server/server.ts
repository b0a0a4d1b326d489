import type { Page } from "./engine/pull/pages.ts";
import { modelEndpoints } from "./gateway/amplify/index.ts";
import { Connections } from "./gateway/connections.ts";
import { createConsoleRoute } from "./gateway/console-route.ts";
import { fileRoute } from "./gateway/files/route.ts";
import { createGateway } from "./gateway/index.ts";
import { checkListenable, type Listener, openListener } from "./gateway/listener.ts";
import { metricsRoute, readyRoute } from "./gateway/monitoring-routes.ts";
import { createContext } from "./graphql/context.ts";
import { createSchema } from "./graphql/schema.ts";
import { createLogger } from "./logger.ts";
import { openServices, type Services } from "./services.ts";
import { resolveSettings, type Settings } from "./settings/index.ts";

export interface TidemarkServer {
  /** The server's root, such as `http://127.0.0.1:4000`. The API is at `/graphql` under it. */
  readonly url: string;
  /** Set on the run that made the admin key. It is stored hashed, so this is the only chance to keep it. */
  readonly newAdminKey: string | undefined;
  /** Finishes the requests in progress, ends subscriptions, and closes the database. */
  close(): Promise<void>;
}

export async function createServer(options: Partial<Settings> = {}): Promise<TidemarkServer & { services: Services }> {
  const settings = resolveSettings(options);
  const logger = createLogger(settings);
  // A first run that failed after making the admin key would never show it.
  await checkListenable(settings);
  const connections = new Connections();
  const services = await openServices(settings, logger, connections);
  const { store, access, files, metrics } = services;
  const { containers, commits, pages } = services.sync;
  connections.onEvent = (event, subscribedAt) => metrics.noteSent(event as Partial<Page> | null, subscribedAt);
  const serving = { settings, logger, connections, traffic: access.traffic };
  const models = modelEndpoints({
    ...serving,
    access,
    compile: services.amplify.compile,
    backend: { settings, store, containers, commits, pages, queries: services.query.queries },
  });
  const routes = [
    fileRoute({ settings, access, containers, files }),
    readyRoute({ store, connections }),
    metricsRoute({ settings, access, metrics }),
    createConsoleRoute(),
  ];
  const gateway = createGateway({
    ...serving,
    endpoint: {
      schema: createSchema(),
      authenticate: (credentials) => access.authenticate(credentials),
      createContext: (caller, operation) => createContext(services, caller, operation),
    },
    typed: [models],
    routes,
  });
  let listener: Listener;
  try {
    listener = await openListener(gateway, settings, logger);
  } catch (error) {
    await gateway.close();
    await services.close();
    throw error;
  }
  logger.info({ url: listener.url, database: services.store.name }, "Listening");

  async function stop(): Promise<void> {
    const drained = listener.close();
    services.sync.waiters.drain();
    await drained;
    await services.close();
  }

  let stopping: Promise<void> | undefined;
  return { url: listener.url, newAdminKey: services.access.newAdminKey, services, close: () => (stopping ??= stop()) };
}
