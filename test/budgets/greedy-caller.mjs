// One signed-in user who takes all that the limits allow. It keeps no answer, so that it costs the test little.
import { once, setMaxListeners } from "node:events";
import { request } from "node:http";
import WebSocket from "ws";

export const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
export const aliases = (count, field) => times(count, (at) => `a${at}: ${field(at)}`).join(" ");
export const together = (count, act) => Promise.all(times(count, act));

export class GreedyCaller {
  /** The error codes that it was given, and "OK" if anything succeeded. */
  outcomes = new Set();
  #leaving = new AbortController();

  constructor(world, token) {
    this.world = world;
    this.token = token;
    this.gone = once(this.#leaving.signal, "abort");
    setMaxListeners(0, this.#leaving.signal);
  }

  get hasLeft() {
    return this.#leaving.signal.aborted;
  }

  /** Hangs up on all that it has open. */
  leave() {
    this.#leaving.abort();
  }

  /** Resolves at the answer's end. With `reads: false` it resolves at its head, and leaves the rest unread. */
  send(method, path, body, { headers, reads = true, finishes = true } = {}) {
    return new Promise((resolve) => {
      const options = { method, agent: false, signal: this.#leaving.signal };
      options.headers = { authorization: `Bearer ${this.token}`, ...headers };
      const outgoing = request(this.world.url + path, options, (response) => {
        response.on("error", resolve);
        if (!reads) return resolve(this.outcomes.add("OK"));
        response.once("data", (start) => this.#judge(start)).on("end", resolve);
      });
      outgoing.on("error", resolve);
      if (finishes) outgoing.end(body);
      else outgoing.write(body, resolve);
    });
  }

  ask(query, variables, options) {
    return this.post(JSON.stringify({ query, variables }), options);
  }

  post(body, { path = "/graphql", headers, ...options } = {}) {
    return this.send("POST", path, body, { ...options, headers: { "content-type": "application/json", ...headers } });
  }

  /** A graphql-ws socket. */
  async socket(path = "/graphql") {
    const socket = await this.#connect(path, "graphql-transport-ws", { authorization: `Bearer ${this.token}` });
    let count = 0;
    const start = (query, variables) =>
      socket.say({ id: `${count++}`, type: "subscribe", payload: { query, variables } });
    return { start, pause: socket.pause };
  }

  /** A socket that speaks AppSync's protocol. */
  async realtimeSocket() {
    const authorization = { authorization: this.token };
    const header = `header-${Buffer.from(JSON.stringify(authorization)).toString("base64url")}`;
    const socket = await this.#connect(`${this.world.modelsPath}/realtime`, ["graphql-ws", header]);
    let count = 0;
    const start = (query) => {
      const payload = { data: JSON.stringify({ query }), extensions: { authorization } };
      socket.say({ id: `${count++}`, type: "start", payload });
    };
    return { start, pause: socket.pause };
  }

  async #connect(path, protocols, payload) {
    const socket = new WebSocket(this.world.url.replace("http", "ws") + path, protocols, { maxPayload: 0 });
    const say = (message) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(message));
    void this.gone.then(() => socket.terminate());
    socket.on("error", () => {}).on("open", () => say({ type: "connection_init", payload }));
    await new Promise((resolve) => socket.once("message", resolve).once("close", resolve));
    socket.on("message", (bytes) => this.#judge(bytes));
    this.outcomes.add("OK");
    return { say, pause: () => socket.pause() };
  }

  /** Errors come first in an answer. */
  #judge(bytes) {
    const start = bytes.toString("utf8", 0, 2000);
    const isError = /^\[?\{("id":"\d+",)?("errors"|"type":"error"|"type":"next","payload":\{"errors")/.test(start);
    this.outcomes.add(isError ? (/"code":"(\w+)"/.exec(start)?.[1] ?? "UNKNOWN") : "OK");
  }
}
