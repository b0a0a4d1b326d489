import type { IncomingMessage, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { Page } from "./engine/pull/pages.ts";
import { modelEndpoints } from "./gateway/amplify/index.ts";
import { Connections } from "./gateway/connections.ts";
import { createConsoleRoute } from "./gateway/console-route.ts";
import { fileRoute } from "./gateway/files/route.ts";
import { createGateway, type Gateway } from "./gateway/index.ts";
import { checkListenable, openListener } from "./gateway/listener.ts";
import { metricsRoute, readyRoute } from "./gateway/monitoring-routes.ts";
import { appEndpoints } from "./gateway/typed/index.ts";
import { createContext } from "./graphql/context.ts";
import { createLogger, type Logger } from "./logger.ts";
import { once } from "./once.ts";
import { type CheckedOptions, checkOptions, type TidemarkOptions } from "./options.ts";
import { openServices, type Services } from "./services.ts";

export interface Tidemark {
  /** Serves what is under the base path. Any other request goes to `next`, or gets a 404. */
  handle(request: IncomingMessage, response: ServerResponse, next?: () => void): void;
  /** Takes the WebSockets under the base path, and leaves the others to the server's other listeners. */
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void;
  /**
   * The Yoga instance; cast it to `YogaServerInstance` for its other members. Yoga's own declarations are not imported,
   * because they fail to compile in a program that does not set `skipLibCheck`.
   */
  readonly yoga: { fetch(url: string | URL, init?: RequestInit): Response | Promise<Response> };
  /** Set on the run that made the admin key. It is stored hashed, so this is the only chance to keep it. */
  readonly newAdminKey: string | undefined;
  /** Finishes the requests in progress, ends subscriptions, and closes the database. */
  close(): Promise<void>;
}

export interface TidemarkServer extends Pick<Tidemark, "newAdminKey" | "close"> {
  /** The server's root with its base path, such as `http://127.0.0.1:4000`. The API is at `/graphql` under it. */
  readonly url: string;
}

/** Opens Tidemark for an HTTP server of your own. It reads no `TIDEMARK_*` variable. */
export async function createTidemark(options: TidemarkOptions = {}): Promise<Tidemark> {
  const checked = checkOptions(options);
  const { gateway, services } = await open(checked, createLogger(checked.settings));
  const { handle, upgrade, yoga } = gateway;
  return {
    handle,
    upgrade,
    yoga,
    newAdminKey: services.access.newAdminKey,
    close: once(() => stop(gateway, services)),
  };
}

export async function createServer(options: TidemarkOptions = {}): Promise<TidemarkServer & { services: Services }> {
  const checked = checkOptions(options);
  const { settings } = checked;
  const logger = createLogger(settings);
  // A first run that failed after making the admin key would never show it.
  await checkListenable(settings);
  const { gateway, services } = await open(checked, logger);
  const listener = await openListener(gateway, settings, logger).catch(async (error: unknown) => {
    await stop(gateway, services);
    throw error;
  });
  const { url } = listener;
  logger.info({ url, database: services.store.name }, "Listening");
  return { url, newAdminKey: services.access.newAdminKey, services, close: once(() => stop(listener, services)) };
}

async function open(options: CheckedOptions, logger: Logger): Promise<{ gateway: Gateway; services: Services }> {
  const connections = new Connections();
  const services = await openServices(options.settings, logger, connections, options.apps);
  try {
    return { gateway: gatewayOver(services, connections, options), services };
  } catch (error) {
    // A plugin may throw as it starts.
    await services.close();
    throw error;
  }
}

function gatewayOver(
  services: Services,
  connections: Connections,
  { schema, isExtended, plugins }: CheckedOptions,
): Gateway {
  const { settings, logger } = services;
  const { store, access, files, metrics } = services;
  const { containers, commits, pages } = services.sync;
  connections.onEvent = (event, subscribedAt) => metrics.noteSent(event as Partial<Page> | null, subscribedAt);
  const serving = { settings, logger, connections, traffic: access.traffic, budgets: services.budgets };
  const models = modelEndpoints({
    ...serving,
    access,
    compile: services.amplify.compile,
    backend: { settings, store, containers, commits, pages, queries: services.query.queries },
  });
  const apps = appEndpoints({
    logger,
    access,
    deployments: services.deployments,
    createContext: (caller, operation) => createContext(services, caller, operation),
  });
  const routes = [
    fileRoute({ settings, access, budgets: services.budgets, containers, files }),
    readyRoute({ store, writes: commits.health, blocks: files.health, connections }),
    metricsRoute({ settings, access, metrics }),
    createConsoleRoute(),
  ];
  return createGateway({
    ...serving,
    endpoint: {
      schema,
      extended: isExtended,
      authenticate: (credentials) => access.authenticate(credentials),
      createContext: (caller, operation) => createContext(services, caller, operation),
    },
    typed: [apps, models],
    routes,
    plugins,
  });
}

async function stop(front: Pick<Gateway, "close">, services: Services): Promise<void> {
  const drained = front.close();
  // Long polls, subscriptions and slow functions would otherwise hold the gateway open.
  services.sync.waiters.drain();
  void services.logic.functions.close();
  await drained.finally(services.close);
}
