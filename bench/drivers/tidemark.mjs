// Tidemark as users run it: the built server with default settings, a user's token, and a device id on every sync
// call, so that badges are kept.
import { randomUUID } from "node:crypto";
import { dataOf, subscribe } from "../lib/graphql.mjs";
import { httpClient } from "../lib/http-client.mjs";
import { PAGE_SIZE } from "../lib/paging.mjs";
import { startTidemark } from "../lib/tidemark-server.mjs";

export const name = "tidemark";

const TOKEN = `mutation { createToken(input: { subject: "bench" }) { token } }`;
const OPEN = `mutation ($alias: String!) { openContainer(input: { alias: $alias }) { id } }`;
const CREATE = `mutation ($container: ID!, $id: ID!, $data: JSON!) {
  createRecord(container: $container, collection: "records", id: $id, data: $data) { record { _version } }
}`;
const COMMIT = `mutation ($container: ID!, $changes: [Change!]!) {
  commit(container: $container, changes: $changes) { revision }
}`;
const sync = (field, cursorType) => `query ($container: ID!, $cursor: ${cursorType}, $deviceId: ID, $limit: Int) {
  page: ${field}(container: $container, cursor: $cursor, deviceId: $deviceId, limit: $limit) {
    items { id data } cursor hasMore
  }
}`;
const BASE_SYNC = sync("baseSync", "String");
const DELTA_SYNC = sync("deltaSync", "String!");
const CHANGES = `subscription ($container: ID!, $deviceId: ID) {
  changes(container: $container, deviceId: $deviceId) { items { id data } }
}`;

const toRecord = ({ id, data }) => Object.assign(data, { id });

function graphqlClient(url, credential) {
  const http = httpClient(url, { authorization: `Bearer ${credential}` });
  const execute = async (query, variables) => dataOf(await http.post("/graphql", { query, variables }));
  return { execute, close: http.close };
}

/** Makes the user and their containers on servers that share one database. */
export async function prepare(servers) {
  const admin = graphqlClient(servers[0].url, servers[0].adminKey);
  const { token } = (await admin.execute(TOKEN)).createToken;
  admin.close();
  const user = graphqlClient(servers[0].url, token);
  const open = async (alias) => (await user.execute(OPEN, { alias })).openContainer.id;
  const containers = { main: await open("~main"), neighbour: await open("~neighbour") };
  user.close();
  return {
    pids: servers.map(({ pid }) => pid),
    urls: servers.map(({ url }) => url),
    token,
    containers,
    stop: () => Promise.all(servers.map((server) => server.stop())),
  };
}

export const start = async ({ dir }) => prepare([await startTidemark({ dir })]);

let connections = 0;

/** With several servers, clients take them in turn. */
export function connect({ urls, token, containers }, options = {}) {
  const url = urls[connections++ % urls.length];
  const container = containers[options.container ?? "main"];
  const deviceId = randomUUID();
  const { execute, close } = graphqlClient(url, token);
  let socket;

  const commit = (op) => (records) =>
    execute(COMMIT, { container, changes: records.map(({ id, ...set }) => ({ op, collection: "records", id, set })) });

  async function* pages(query, mark) {
    for (let hasMore = true; hasMore; ) {
      const { page } = await execute(query, { container, cursor: mark, deviceId, limit: PAGE_SIZE });
      ({ cursor: mark, hasMore } = page);
      yield { records: page.items.map(toRecord), mark };
    }
  }

  async function readAll(query, mark) {
    const records = [];
    for await (const page of pages(query, mark)) {
      records.push(...page.records);
      mark = page.mark;
    }
    return { records, mark };
  }

  return {
    write: ({ id, ...data }) => execute(CREATE, { container, id, data }),
    writeBatch: commit("CREATE"),
    updateBatch: commit("UPDATE"),
    fullSync: () => readAll(BASE_SYNC),
    fullSyncPages: () => pages(BASE_SYNC),
    delta: (mark) => readAll(DELTA_SYNC, mark),
    async subscribe(onRecord) {
      const operation = { query: CHANGES, variables: { container, deviceId } };
      const socketUrl = `${url.replace("http", "ws")}/graphql`;
      socket = await subscribe(socketUrl, { authorization: `Bearer ${token}` }, operation, ({ changes }) => {
        for (const item of changes.items) onRecord(toRecord(item));
      });
    },
    close() {
      socket?.terminate();
      close();
    },
  };
}
