// The real transport around a small schema whose resolvers the tests can watch and steer.
import { once } from "node:events";
import { Writable } from "node:stream";
import { buildSchema, type GraphQLObjectType } from "graphql";
import { onTestFinished } from "vitest";
import WebSocket from "ws";
import { TidemarkError } from "../../src/core/errors.ts";
import { Budgets } from "../../src/server/access/budgets/index.ts";
import { Connections } from "../../src/server/gateway/connections.ts";
import { createGateway } from "../../src/server/gateway/index.ts";
import { openListener } from "../../src/server/gateway/listener.ts";
import { createLogger } from "../../src/server/logger.ts";
import { resolveSettings } from "../../src/server/settings/index.ts";

export const KEY = "Bearer the-right-key";

const SDL = `
  scalar JSON
  enum Mood { GLAD SAD }
  input Filter { and: [Filter!] not: Filter field: String eq: JSON mood: Mood = GLAD size: Int }
  type Item { id: ID! data: JSON broken: String! related(first: Int = 100): Page! self: Item }
  type Page { items: [Item!]! hasMore: Boolean! broken: String! }
  type Tick { n: Int! text(times: Int = 1): String! items: [Item!]! }
  type Query {
    echo(value: JSON, filter: Filter, ids: [ID!], must: Int! = 1): JSON
    text(length: Int!): String!
    page(first: Int = 100): Page
    spliced(json: String!): Page
    item: Item
    refuse: Int!
    crash: Int
    wait: Boolean!
  }
  type Mutation { add(n: Int! = 1): Int }
  type Subscription { ticks(refuse: Boolean): Tick! flood(length: Int!): Tick! }
`;

export async function startTiny(options = {}, { routes = [], traffic = {}, plugins = [] } = {}) {
  const settings = resolveSettings({ port: 0, ...options });
  const seen = {
    total: 0,
    pulled: 0,
    resolved: 0,
    open: 0,
    waiting: new Set(),
    sinks: new Set(),
    onEnds: new Set(),
    log: [],
    credentials: [],
  };
  const schema = buildSchema(SDL);
  const define = (type, fields) => {
    for (const [name, field] of Object.entries(fields)) {
      Object.assign(
        (schema.getType(type) as GraphQLObjectType).getFields()[name],
        typeof field === "function" ? { resolve: field } : field,
      );
    }
  };
  const page = (first) => ({ items: Array.from({ length: Math.min(first, 3) }, (_, id) => ({ id })), hasMore: false });
  const crash = () => {
    throw new Error('SELECT "secret" FROM record failed at postgres://user:hunter2@db/x');
  };
  define("Query", {
    echo: (_, args) => args,
    text: (_, { length }) => "é".repeat(length),
    page: (_, { first }) => page(first),
    spliced: (_, { json }) => ({ json, hasMore: true }),
    item: () => ({ id: 1 }),
    refuse: () => {
      throw new TidemarkError("CONFLICT", "It changed.", { record: { id: "a" } });
    },
    crash,
    wait: (_, __, { operation: { signal } }) =>
      new Promise((resolve) => {
        seen.waiting.add(resolve);
        signal.addEventListener("abort", () => seen.waiting.delete(resolve) && resolve(false));
      }),
  });
  const items = (parent, _, { operation }, info) => {
    if (parent.json && !operation.splice) return JSON.parse(parent.json);
    if (parent.json) operation.splice(info.path, [parent.json]);
    return parent.items ?? [];
  };
  define("Page", { items, broken: crash });
  define("Item", { related: (_, { first }) => page(first), self: (item) => item, broken: crash });
  define("Tick", { items, text: (tick, { times }) => (tick.text ?? "x").repeat(times) });
  define("Mutation", { add: async (_, { n }) => (seen.total += n) });
  const resolve = (event) => {
    seen.resolved++;
    return event;
  };
  define("Subscription", {
    ticks: {
      resolve,
      subscribe(_, { refuse }, { operation: { signal } }) {
        if (refuse) throw new TidemarkError("FORBIDDEN", "No ticks for you.");
        return (async function* () {
          const queue = [];
          let wake = () => {};
          const sink = (event) => queue.push(event) && wake();
          signal.addEventListener("abort", () => wake());
          seen.sinks.add(sink);
          try {
            while (!signal.aborted) {
              if (queue.length === 0) await new Promise((done) => (wake = done));
              else if (queue[0] instanceof Error) throw queue[0];
              else if (queue[0] === null) return;
              else yield queue.shift();
            }
          } finally {
            seen.sinks.delete(sink);
          }
        })();
      },
    },
    flood: {
      resolve,
      async *subscribe(_, { length }) {
        for (;;) {
          await new Promise(setImmediate);
          yield { n: ++seen.pulled, text: "x".repeat(length) };
        }
      },
    },
  });

  const destination = new Writable({ write: (line, _, done) => done(void seen.log.push(JSON.parse(line))) });
  const logger = createLogger(settings, destination);
  const hold = (_caller, _address, onEnd) => {
    seen.open++;
    if (onEnd) seen.onEnds.add(onEnd);
    return () => {
      seen.open--;
      seen.onEnds.delete(onEnd);
    };
  };
  const connections = new Connections();
  const endpoint = {
    schema,
    async authenticate(credentials) {
      seen.credentials.push(credentials);
      if (credentials.authorization === KEY || credentials.apiKey === "app-key") return {};
      throw new TidemarkError("UNAUTHENTICATED", "The key is wrong.", { reason: "INVALID" });
    },
    createContext: (caller, operation) => ({ caller, operation }),
  };
  const limits = { admitRequest() {}, openConnection: hold, openSocket: hold, openSubscription: hold, ...traffic };
  const budgets = new Budgets(settings);
  const gateway = createGateway({ settings, logger, connections, traffic: limits, budgets, endpoint, routes, plugins });
  const transport = await openListener(gateway, settings, logger);
  onTestFinished(() => {
    for (const connection of connections.live) connection.destroy();
    return transport.close();
  });
  const url = `${transport.url}/graphql`;

  const send = (body, headers = {}, init = {}) =>
    fetch(url, {
      method: "POST",
      body,
      headers: { "content-type": "application/json", authorization: KEY, ...headers },
      ...init,
    });

  /** A socket that records what it gets. */
  async function socket(payload = { authorization: KEY }, protocol = "graphql-transport-ws", socketOptions = {}) {
    const raw = new WebSocket(url.replace("http", "ws"), protocol, socketOptions);
    const messages = [];
    raw.on("message", (bytes) => messages.push(JSON.parse(bytes)));
    const closed = new Promise((done) => raw.on("close", (code, reason) => done({ code, reason: String(reason) })));
    await once(raw, "open");
    raw.on("error", () => {});
    const say = (message) => raw.send(JSON.stringify(message));
    if (payload) say({ type: "connection_init", payload });
    const subscribe = (id, query, variables) => say({ id, type: "subscribe", payload: { query, variables } });
    return { raw, messages, closed, say, subscribe, of: (id) => messages.filter((message) => message.id === id) };
  }

  return {
    url,
    root: transport.url,
    seen,
    connections,
    gateway,
    transport,
    send,
    socket,
    ask: async (query, variables, operationName) =>
      (await send(JSON.stringify({ query, variables, operationName }))).json(),
    emit: (event) => {
      for (const sink of seen.sinks) sink(event);
    },
  };
}

export const codeOf = (result) => result.errors?.[0].extensions.code;
export const limitOf = (result) => result.errors?.[0].extensions.limit;
