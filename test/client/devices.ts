import { afterEach } from "vitest";
import { connect, memoryStorage } from "../../src/client/index.ts";
import { ADMIN_KEY } from "../support/server.ts";

const clients = [];
afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));

/** An address that the tests never fetch: `offline` stands in for the network. */
export const NOWHERE = "http://tidemark.invalid";
export const offline = () => Promise.reject(new TypeError("offline"));

/** A client that is closed after the test. It syncs only when asked, unless `autoStart` is given. */
export function newClient(server, options = {}) {
  const client = connect({
    url: server.url,
    token: ADMIN_KEY,
    storage: memoryStorage(),
    autoStart: false,
    retry: { minMs: 10, maxMs: 100 },
    ...options,
  });
  clients.push(client);
  return client;
}

export async function device(server, ref, { open = {}, ...options } = {}) {
  const client = newClient(server, options);
  const container = await client.open(ref, open);
  return { client, container, todos: container.collection<any>("todos") };
}

/** A device that has never had a network. */
export function loneDevice(options = {}) {
  return device({ url: NOWHERE }, "notes", { fetch: offline, transports: [], ...options });
}

/** A fetch that hands each request for an operation to `handle`, with the function that sends it on. */
export function intercepting(operation: string, handle) {
  return (url, init) => {
    const { query, variables } = JSON.parse(init.body);
    const send = () => fetch(url, init);
    return new RegExp(`\\b${operation}\\(`).test(query) ? handle(send, variables) : send();
  };
}

/** The server's live records, as `{ id: data }`. */
export async function stored(server, container, collection = "todos") {
  const query = `query ($container: ID!, $cursor: String) { baseSync(container: $container, cursor: $cursor, limit: 5000) {
    items { collection id data _deleted } cursor hasMore } }`;
  const items = [];
  for (let page = { cursor: null, hasMore: true } as any; page.hasMore; items.push(...page.items)) {
    page = (await server.request(query, { container, cursor: page.cursor })).baseSync;
  }
  const live = items.filter((item) => item.collection === collection && !item._deleted);
  return Object.fromEntries(live.map(({ id, data }) => [id, data]));
}

/** A collection's records on a device, in the same form. */
export async function shown(collection, query = {}) {
  const items = await collection.find(query);
  return Object.fromEntries(items.map(({ id, _version, _createdAt, _lastChangedAt, ...data }) => [id, data]));
}
