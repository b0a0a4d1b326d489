import { connectionsOf } from "./gateway/connections.ts";
import type { Endpoint } from "./gateway/endpoint.ts";
import { Executor } from "./gateway/executor/index.ts";
import { checkListenable } from "./gateway/listener.ts";
import { Transport } from "./gateway/transport.ts";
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
  const services = await openServices(settings, logger);
  const endpoint: Endpoint = {
    settings,
    logger,
    connections: connectionsOf(services),
    traffic: services.access.traffic,
    executor: new Executor(createSchema(), { settings, logger }),
    authenticate: (credentials) => services.access.authenticate(credentials),
    createContext: (caller, operation) => createContext(services, caller, operation),
  };
  let transport: Transport;
  try {
    transport = await Transport.open({ endpoint, routes: services.routes, upgrades: services.upgrades });
  } catch (error) {
    await services.close();
    throw error;
  }
  logger.info({ url: transport.url, database: services.database.dialect }, "Listening");

  async function stop(): Promise<void> {
    const drained = transport.close();
    services.drain();
    await drained;
    await services.close();
  }

  let stopping: Promise<void> | undefined;
  return { url: transport.url, newAdminKey: services.access.newAdminKey, services, close: () => (stopping ??= stop()) };
}
