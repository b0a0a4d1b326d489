import { once } from "node:events";
import { readFileSync } from "node:fs";
import { expect, onTestFinished } from "vitest";
import WebSocket from "ws";

export const BLOG = readFileSync(new URL("../../fixtures/amplify/blog.graphql", import.meta.url), "utf8");

const SET_MODELS = `mutation ($container: ID!, $sdl: String!, $open: Boolean) {
  setModels(container: $container, sdl: $sdl, public: $open) { path apiKey warnings } }`;
const COMMIT = `mutation ($container: ID!, $changes: [Change!]!) {
  commit(container: $container, changes: $changes) { results { record { id data _version } } } }`;

export async function tokenFor(server, subject, more = {}) {
  const query = "mutation ($input: TokenInput!) { createToken(input: $input) { id token } }";
  return (await server.request(query, { input: { subject, ...more } })).createToken.token;
}

/** After a restart, `fetch` may still hold connections to the old server. */
export const untilReachable = ({ url }) => expect.poll(() => fetch(`${url}/health`).then(({ ok }) => ok)).toBe(true);

/** A raw client of a typed endpoint. */
export function typedClient(endpoint: string, headers: Record<string, string>) {
  const post = (query, variables?) =>
    fetch(endpoint, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify({ query, variables }),
    });
  const raw = async (query, variables?) => (await post(query, variables)).json();
  return {
    post,
    raw,
    /** The one root field of an answer that must have no errors. */
    async run(query, variables?) {
      const { data, errors } = await raw(query, variables);
      expect(errors).toBeUndefined();
      return Object.values(data)[0];
    },
    /** The first error of an answer that must have one. */
    fail: async (query, variables?) => (await raw(query, variables)).errors[0],
    socket: () => realtimeSocket(endpoint, headers),
  };
}

/** A new container that serves a schema. As a client, it calls with the API key. */
export async function serveModels(server, sdl = BLOG, settings = {}) {
  const container = await server.newContainer({ syncSettings: settings });
  const push = async (text, open = false) =>
    (await server.request(SET_MODELS, { container, sdl: text, open })).setModels;
  const { path, apiKey, warnings } = await push(sdl);
  const endpoint = server.url + path;
  return {
    ...typedClient(endpoint, { "x-api-key": apiKey }),
    ...{ container, endpoint, apiKey, warnings, push },
    as: async (subject, more?) => typedClient(endpoint, { authorization: await tokenFor(server, subject, more) }),
    commit: async (...changes) => (await server.request(COMMIT, { container, changes })).commit.results,
    async records(collection) {
      const query =
        "query ($container: ID!, $collection: String!) { baseSync(container: $container, scope: [{ collection: $collection }]) { items { id data _version } } }";
      return (await server.request(query, { container, collection })).baseSync.items;
    },
    configure: (collection, input) =>
      server.request(
        "mutation ($container: ID!, $collection: String!, $input: CollectionInput!) { configureCollection(container: $container, collection: $collection, input: $input) { name } }",
        { container, collection, input },
      ),
  };
}

/** Speaks AppSync's realtime protocol, and keeps every frame that it gets. */
export async function realtimeSocket(endpoint: string, auth: Record<string, string>) {
  const header = `header-${Buffer.from(JSON.stringify(auth)).toString("base64url")}`;
  const socket = new WebSocket(`${endpoint}/realtime`, ["graphql-ws", header]);
  onTestFinished(() => socket.terminate());
  const frames = [];
  socket.on("message", (text) => frames.push(JSON.parse(String(text))));
  const closed = once(socket, "close").then(([code]) => code);
  await once(socket, "open");
  const send = (frame) => socket.send(JSON.stringify(frame));
  const frame = async (matches) => {
    await expect.poll(() => frames.some(matches)).toBe(true);
    return frames.find(matches);
  };
  send({ type: "connection_init" });
  return {
    ...{ socket, frames, closed, send, frame },
    greeting: await frame(({ type }) => type.startsWith("connection_")),
    /** Resolves to the start_ack or the error. */
    start(id, query, variables = {}, authorization = auth) {
      send({
        id,
        type: "start",
        payload: { data: JSON.stringify({ query, variables }), extensions: { authorization } },
      });
      return frame((each) => each.id === id);
    },
    /** Each event so far, as its subscription's id and its row. */
    events: () =>
      frames.filter(({ type }) => type === "data").map(({ id, payload }) => [id, Object.values(payload.data)[0]]),
  };
}
