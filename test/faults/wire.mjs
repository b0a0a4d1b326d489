// The least of a client: requests, and a subscription that resumes from its cursor.
import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";

const PATIENCE_MS = 120_000;
const agent = new Agent({ keepAlive: true, maxFreeSockets: 16 });

/** A small seeded generator of numbers in [0, 1). */
export function seededRandom(seed) {
  let state = (Math.imul(seed, 0x9e3779b1) | 1) >>> 0;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

export async function until(what, probe) {
  for (const deadline = Date.now() + PATIENCE_MS; !(await probe()); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}.`);
  }
}

/**
 * Resolves to the GraphQL result, or to `{ lost: true }`. With `hangUp`, it leaves once the request is sent; with
 * `endAfter`, the body stays open until that promise resolves.
 */
export function post({ url, key }, body, { hangUp = false, endAfter } = {}) {
  return new Promise((resolve) => {
    const headers = { authorization: `Bearer ${key}`, "content-type": "application/json" };
    const lose = () => resolve({ lost: true });
    const outgoing = request(`${url}/graphql`, { method: "POST", agent, headers, timeout: PATIENCE_MS }, (response) => {
      const chunks = [];
      response.on("data", (chunk) => chunks.push(chunk)).on("error", lose);
      response.on("end", () => resolve(JSON.parse(Buffer.concat(chunks))));
    });
    outgoing.on("error", lose).on("timeout", () => outgoing.destroy());
    outgoing.write(Buffer.isBuffer(body) ? body : JSON.stringify(body));
    Promise.resolve(endAfter).then(() => outgoing.end(() => hangUp && outgoing.destroy()));
  });
}

/** True for an answer after which a device sends the same push again. */
export function mayRetry({ lost, errors }) {
  const { code, outcome } = errors?.[0].extensions ?? {};
  return lost || code === "UNAVAILABLE" || code === "RATE_LIMITED" || outcome === "UNKNOWN";
}

/** For operations that are safe to repeat. */
export async function ask(server, query, variables) {
  let result;
  await until("a server answers", async () => {
    result = await post(server, { query, variables });
    return !mayRetry(result);
  });
  if (result.errors) throw new Error(`GraphQL: ${JSON.stringify(result.errors[0])}`);
  return result.data;
}

export async function openContainer(server, alias) {
  const query = "mutation ($alias: String) { openContainer(input: { alias: $alias }) { id } }";
  return (await ask(server, query, { alias })).openContainer.id;
}

const CHANGES = `subscription ($container: ID!, $cursor: String) {
  changes(container: $container, cursor: $cursor) { items { collection id data } cursor hasMore revision }
}`;

/** Follows a container for ever, through whichever server `pickServer` gives at each try. */
export class Follower {
  cursor = null;
  revision = -1;
  /** How many connections have brought a page. */
  resumptions = 0;
  /** Errors that no fault should cause. */
  surprises = [];
  #stopped = false;

  constructor(container, pickServer, onPage = () => {}) {
    Object.assign(this, { container, pickServer, onPage });
    this.#connect();
  }

  stop() {
    this.#stopped = true;
    this.socket.terminate();
  }

  #connect() {
    if (this.#stopped) return;
    const { url, key } = this.pickServer();
    const socket = new WebSocket(`${url.replace("http", "ws")}/graphql`, "graphql-transport-ws");
    const send = (message) => socket.send(JSON.stringify(message));
    let pages = 0;
    this.socket = socket;
    socket.on("error", () => {}).on("close", () => setTimeout(() => this.#connect(), 250));
    socket.on("open", () => send({ type: "connection_init", payload: { authorization: `Bearer ${key}` } }));
    socket.on("message", (text) => {
      const { type, payload } = JSON.parse(text);
      if (type === "connection_ack") {
        const variables = { container: this.container, cursor: this.cursor };
        send({ id: "1", type: "subscribe", payload: { query: CHANGES, variables } });
      } else if (type === "next" && !payload.errors) {
        const page = payload.data.changes;
        if (pages++ === 0) this.resumptions++;
        this.cursor = page.cursor;
        this.onPage(page);
        if (!page.hasMore) this.revision = page.revision;
      } else {
        const errors = type === "error" ? payload : payload?.errors;
        if (!mayRetry({ errors })) this.surprises.push(`a subscriber got ${text}`);
        socket.terminate();
      }
    });
  }
}
