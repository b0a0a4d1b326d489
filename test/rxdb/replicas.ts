import { randomUUID } from "node:crypto";
import { createRxDatabase } from "rxdb";
import { getRxStorageMemory } from "rxdb/plugins/storage-memory";
import { wrappedValidateAjvStorage } from "rxdb/plugins/validate-ajv";
import { expect, onTestFinished } from "vitest";
import { replicateTidemark } from "../../src/bindings/rxdb/index.ts";

export const TODO = {
  version: 0,
  primaryKey: "id",
  type: "object",
  properties: {
    id: { type: "string", maxLength: 100 },
    title: { type: "string", maxLength: 100 },
    done: { type: "boolean" },
    count: { type: "number" },
    note: { type: ["string", "null"] },
    owner: { type: "string" },
    tags: { type: "array", items: { type: "string" } },
  },
  required: ["id", "title"],
  indexes: ["title"],
};

/** A real RxDB database that validates every write, replicating over a network that the test controls. */
export async function replica(
  server,
  container,
  { schema = TODO, conflictHandler, isStarted = true, ...options } = {},
) {
  const storage = wrappedValidateAjvStorage({ storage: getRxStorageMemory() });
  const database = await createRxDatabase({ name: `db-${randomUUID()}`, storage, multiInstance: false });
  onTestFinished(() => database.remove());
  const { todos } = await database.addCollections({ todos: { schema, conflictHandler } });
  const device = {
    todos,
    online: true,
    /** Runs between the server's answer to a push and its arrival. If it throws, the answer is lost. */
    afterPush: async () => {},
    deviceId: undefined,
    lost: [],
    errors: [],
    replication: undefined,
    start(changes = {}) {
      device.replication = replicateTidemark({
        ...{
          collection: todos,
          url: server.url,
          token: server.adminKey,
          container,
          retryTime: 30,
          ...options,
          ...changes,
        },
        onLostEdit: (lost) => device.lost.push(lost),
        async fetch(url, request) {
          if (!device.online) throw new TypeError("offline");
          const response = await fetch(url, request);
          device.deviceId ??= JSON.parse(request.body).variables.deviceId;
          if (request.body.includes("push(")) await device.afterPush();
          return response;
        },
      });
      device.replication.error$.subscribe((error) => device.errors.push(error));
      return device.replication.awaitInSync();
    },
    stop: () => device.replication.cancel(),
    all: async () => (await todos.find().exec()).map((document) => document.toJSON()),
    sees: () => expect.poll(device.all),
    patch: async (id, fields) => (await todos.findOne(id).exec()).incrementalPatch(fields),
    remove: async (id) => (await todos.findOne(id).exec()).remove(),
  };
  if (isStarted) await device.start();
  return device;
}

/** The native API on the `todos` of a new container. */
export async function nativeTodos(server, syncSettings = {}) {
  const container = await server.newContainer({ syncSettings });
  const send = (query, variables = {}) => server.request(query, { container, ...variables });
  const all = async () => {
    const { records } = await send(
      'query ($container: ID!) { records(container: $container, collection: "todos", first: 10000) { items { id data } } }',
    );
    return records.items.map(({ id, data }) => ({ id, ...data }));
  };
  return {
    container,
    send,
    holds: () => expect.poll(all),
    commit: (...changes) =>
      send(
        "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }",
        {
          changes: changes.map((change) => ({ collection: "todos", ...change })),
        },
      ),
    configure: (input) =>
      send(
        'mutation ($container: ID!, $input: CollectionInput!) { configureCollection(container: $container, collection: "todos", input: $input) { name } }',
        { input },
      ),
  };
}
