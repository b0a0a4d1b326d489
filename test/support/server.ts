import { createClient } from "graphql-ws";
import { afterAll, beforeAll, describe } from "vitest";
import WebSocket from "ws";
import { createServer } from "../../src/server/server.ts";
import { DATABASES, newDatabaseUrl } from "./postgres.ts";
import { tempDirectory } from "./process.ts";

export const ADMIN_KEY = "test-admin-key-0123456789";

/** The first GraphQL error, with its extensions as properties. */
export class ApiError extends Error {
  constructor(error) {
    super(error.message);
    Object.assign(this, error.extensions);
  }
}

/** A raw client: `credential` is a key, a secret or a token, or headers. */
export function apiClient(url: string, credential: string | Record<string, string> = ADMIN_KEY) {
  const headers = typeof credential === "string" ? { authorization: `Bearer ${credential}` } : credential;

  /** The whole answer: `{ data, errors }`. */
  async function raw(query: string, variables?: object) {
    const response = await fetch(`${url}/graphql`, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify({ query, variables }),
    });
    return response.json();
  }

  /** The answer's `data`. Rejects with an ApiError. */
  async function request(query: string, variables?: object) {
    const { data, errors } = await raw(query, variables);
    if (errors) throw new ApiError(errors[0]);
    return data;
  }

  /** Over graphql-ws. `next()` gives the root field of each event in turn, and rejects with an ApiError. */
  function subscribe(query: string, variables?: Record<string, unknown>) {
    const socket = createClient({
      url: `${url.replace("http", "ws")}/graphql`,
      webSocketImpl: WebSocket,
      connectionParams: { headers },
      retryAttempts: 0,
    });
    const events = socket.iterate({ query, variables });
    return {
      async next() {
        const { value, done } = await events.next().catch((failure) => {
          throw new ApiError(
            failure[0] ?? { message: `closed: ${failure.reason}`, extensions: { closeCode: failure.code } },
          );
        });
        if (value?.errors) throw new ApiError(value.errors[0]);
        return done ? undefined : Object.values(value.data)[0];
      },
      async close() {
        await events.return?.();
        await Promise.resolve(socket.dispose()).catch(() => {});
      },
    };
  }

  /** Makes a container and returns its id. */
  async function newContainer(input = {}) {
    const query = "mutation ($input: CreateContainerInput!) { createContainer(input: $input) { id } }";
    return (await request(query, { input })).createContainer.id;
  }

  return { raw, request, subscribe, newContainer };
}

/** A real server in this process, with an admin client. Give `data` or `databaseUrl` to reuse a store. */
export async function startServer({ database = "sqlite", ...given }: Record<string, unknown> = {}) {
  const settings = {
    port: 0,
    adminKey: ADMIN_KEY,
    logLevel: process.env.TEST_LOG ?? "error",
    data: given.data ?? tempDirectory(),
    databaseUrl: given.databaseUrl ?? (database === "postgresql" ? await newDatabaseUrl() : undefined),
    ...given,
  };
  const server = await createServer(settings);
  return {
    url: server.url,
    services: server.services,
    close: () => server.close(),
    settings,
    adminKey: settings.adminKey,
    ...apiClient(server.url, settings.adminKey),
    as: (credential: string | Record<string, string>) => apiClient(server.url, credential),
  };
}

export type TestServer = Awaited<ReturnType<typeof startServer>>;

/** Runs the tests once for each database. `server` is filled in before the first of them runs. */
export function describeOnEachDatabase(
  name: string,
  tests: (server: TestServer, database: string) => void,
  settings: Record<string, unknown> = {},
) {
  describe.each(DATABASES)(`${name} on %s`, (database) => {
    const server = {} as TestServer;
    beforeAll(async () => void Object.assign(server, await startServer({ database, ...settings })));
    afterAll(() => server.close?.());
    tests(server, database);
  });
}
