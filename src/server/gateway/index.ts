import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { Plugin } from "graphql-yoga";
import { quote, TidemarkError } from "../../core/errors.ts";
import { once } from "../once.ts";
import { addCorsHeaders, allowsOrigin, answerPreflight } from "./cors.ts";
import type { Endpoint, Serving } from "./endpoint.ts";
import type { Dialect } from "./errors.ts";
import { OpenResponses } from "./open-responses.ts";
import { addressOf, answerError, answerJson, errorHeaders, type Route, requestIdOf, shuttingDown } from "./route.ts";
import { declineUpgrade, refuseUpgrade, serverOf, type Upgrading } from "./upgrade.ts";
import { type ApiOf, createApis, type Yoga } from "./yoga.ts";

/** A family of GraphQL endpoints, each with its own schema. They get every form of request, and GraphiQL. */
export interface TypedEndpoints {
  /** Its first group is the id that `find` is given. A second group, if it matches, leads to `upgradeOther`. */
  readonly path: RegExp;
  readonly dialect?: Dialect;
  /** Called for each request. Give the same schema object for as long as it holds. Throws NOT_FOUND. */
  find(id: string): Promise<Endpoint>;
  /** Takes a socket that speaks another protocol than graphql-ws. */
  upgradeOther?(id: string, upgrading: Upgrading, apiOf: ApiOf): Promise<void>;
}

export interface GatewayOptions extends Serving {
  /** Served at /graphql. */
  readonly endpoint: Endpoint;
  readonly typed?: readonly TypedEndpoints[] | undefined;
  readonly routes: readonly Route[];
  /** Yoga or Envelop plugins, for every endpoint. */
  readonly plugins?: readonly Plugin[] | undefined;
}

export interface Gateway {
  /** A request outside the base path goes to `next`, or gets 404. */
  handle(request: IncomingMessage, response: ServerResponse, next?: () => void): void;
  /** A socket that is not ours is left to the server's other listeners, if it has any. */
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void;
  readonly yoga: Yoga;
  /** Lets what is in progress finish, and cuts what is left after `drainSeconds`. */
  close(): Promise<void>;
}

const GRAPHQL_PATH = /^\/graphql\/?$/;

/** All that the server answers, for any HTTP server: GraphQL in all its forms, /health, and the routes it is given. */
export function createGateway(options: GatewayOptions): Gateway {
  const { settings, logger, connections, endpoint: native, typed = [], routes } = options;
  const basePath = settings.basePath.replace(/\/$/, "");
  const apiOf = createApis(options, options.plugins ?? []);
  const { yoga } = apiOf(native);
  const socketServer = once(async () => (await import("./socket.ts")).createSocketServer(options, apiOf));
  const unanswered = new OpenResponses();
  let isClosed = false;
  const keepAlive = setInterval(() => {
    for (const connection of connections.live) connection.keepAlive();
  }, settings.keepAliveSeconds * 1000).unref();

  function handle(request: IncomingMessage, response: ServerResponse, next?: () => void): void {
    const address = addressUnder(basePath, request);
    if (address === undefined && next) return void next();
    const requestId = requestIdOf(request);
    response.setHeader("x-request-id", requestId);
    addCorsHeaders(request, response, settings);
    unanswered.add(response.on("timeout", dropIfStalled));
    if (!request.socket.timeout) response.setTimeout(settings.stalledPeerSeconds * 1000);
    if (logger.isLevelEnabled("debug")) logWhenDone(request, response, requestId);
    route(request, response, address).catch((error: unknown) => {
      const expected = error instanceof TidemarkError || response.destroyed;
      if (!expected) logger.error({ err: error, requestId }, "A request failed");
      answerError(response, error);
    });
  }

  async function route(request: IncomingMessage, response: ServerResponse, address: string | undefined): Promise<void> {
    if (isClosed) throw shuttingDown();
    if (address === undefined) throw notServed(request.url ?? "");
    const mounted = request as Mounted;
    mounted.originalUrl ??= request.url;
    request.url = address;
    if (request.method === "POST" && address === "/graphql") return serveGraphQL(native, request, response);
    response.setHeader("x-content-type-options", "nosniff");
    const url = urlOf(address);
    if (request.method === "OPTIONS") return answerPreflight(request, response);
    if (url.pathname === "/health") {
      if (connections.draining) throw shuttingDown();
      return answerJson(response, 200, { status: "ok" }, { "cache-control": "no-store" });
    }
    // The console's links are relative, so its address has to end in a slash.
    const [, lastSegment] = (url.pathname === "/" && /^[^?]*\/([\w.~-]+)(\?|$)/.exec(mounted.originalUrl ?? "")) || [];
    if (lastSegment) return void response.writeHead(308, { location: `./${lastSegment}/${url.search}` }).end();
    if (GRAPHQL_PATH.test(url.pathname)) return serveEndpoint(native, request, response, url);
    for (const family of typed) {
      const [, id, other] = family.path.exec(url.pathname) ?? [];
      if (id !== undefined && !other) return serveTyped(family, id, request, response, url);
    }
    if (url.pathname.startsWith("/graphiql/") && settings.graphiql) {
      if (await (await import("./graphiql/assets.ts")).serveAsset(request, response, url)) return;
    }
    for (const serve of routes) if (await serve(request, response, url)) return;
    throw notServed(basePath + url.pathname);
  }

  function notServed(address: string): TidemarkError {
    const path = quote(address.replace(/\?.*/s, ""));
    return new TidemarkError("NOT_FOUND", `Nothing is served at ${path}. The API is at ${basePath}/graphql.`);
  }

  async function serveTyped(
    { find, dialect }: TypedEndpoints,
    id: string,
    request: IncomingMessage,
    response: ServerResponse,
    url: URL,
  ) {
    try {
      await serveEndpoint(await find(id), request, response, url);
    } catch (error) {
      if (!dialect || !(error instanceof TidemarkError)) throw error;
      const { status, members } = dialect.refuse(error, request.headers);
      answerJson(response, status, { ...members, errors: [dialect.shapeError({ error })] }, errorHeaders(error));
    }
  }

  async function serveEndpoint(endpoint: Endpoint, request: IncomingMessage, response: ServerResponse, url: URL) {
    const wantsPage = settings.graphiql && request.method === "GET" && request.headers.accept?.includes("text/html");
    if (!wantsPage) return serveGraphQL(endpoint, request, response);
    (await import("./graphiql/page.ts")).serveGraphiQL(response, url, endpoint.examples?.());
  }

  async function serveGraphQL(endpoint: Endpoint, request: IncomingMessage, response: ServerResponse): Promise<void> {
    connections.requests++;
    try {
      if (endpoint === native) await yoga.requestListener(request, response);
      else await apiOf(endpoint).yoga.handle(request, response, { endpoint });
      // Yoga turns the timeout off for a stream.
      if (!response.writableEnded && !response.destroyed) response.setTimeout(settings.stalledPeerSeconds * 1000);
    } finally {
      connections.requests--;
    }
  }

  async function upgrade(request: IncomingMessage, socket: Socket, head: Buffer): Promise<void> {
    const address = addressUnder(basePath, request) ?? "";
    const path = address.replace(/\?.*/s, "");
    const family = typed.find((each) => each.path.test(path));
    const isWebSocket = request.headers.upgrade?.toLowerCase() === "websocket";
    const isOurs = family !== undefined || GRAPHQL_PATH.test(path);
    if (!isOurs && (serverOf(socket)?.listenerCount("upgrade") ?? 0) > 1) return;
    if (!isWebSocket) return declineUpgrade(request, socket, head);
    socket.on("error", destroySocket);
    try {
      if (!allowsOrigin(request, settings))
        throw new TidemarkError("FORBIDDEN", "This origin may not call the server (corsOrigins).");
      if (!isOurs) throw notServed(request.url ?? "");
      const upgrading = { request, socket, head, url: urlOf(address) };
      const [, id = "", other] = family?.path.exec(path) ?? [];
      if (other) await family?.upgradeOther?.(id, upgrading, apiOf);
      else (await socketServer())(family ? await family.find(id) : native, upgrading);
    } catch (error) {
      if (error instanceof TidemarkError) return refuseUpgrade(socket, error);
      logger.error({ err: error }, "An upgrade failed");
      socket.destroy();
    }
  }

  async function close(): Promise<void> {
    connections.draining = true;
    for (const connection of connections.live) connection.drain();
    const deadline = performance.now() + settings.drainSeconds * 1000;
    while (unanswered.size + connections.live.size > 0 && performance.now() < deadline) await sleep(5);
    isClosed = true;
    clearInterval(keepAlive);
    for (const remaining of [...connections.live, ...unanswered.list()]) remaining.destroy();
    await yoga.dispose();
  }

  function logWhenDone(request: IncomingMessage, response: ServerResponse, requestId: string): void {
    const start = performance.now();
    // The query string is left out: it may hold a signature or a user's data.
    const line = {
      requestId,
      method: request.method,
      path: request.url?.split("?")[0],
      address: addressOf(request, settings),
    };
    response.once("close", () => {
      logger.debug({ ...line, status: response.statusCode, ms: Math.round(performance.now() - start) }, "Request");
    });
  }

  return {
    handle,
    upgrade: (request, socket, head) => void upgrade(request, socket as Socket, head),
    yoga,
    close: once(close),
  };
}

type Mounted = IncomingMessage & { originalUrl?: string | undefined };

/** The request's address without the base path, which a host such as Express may have taken off already. */
function addressUnder(basePath: string, { url = "/", originalUrl = url }: Mounted): string | undefined {
  if (basePath === "") return url;
  for (const whole of [originalUrl, url]) {
    const rest = whole.slice(basePath.length);
    if (whole.startsWith(basePath) && /^([/?]|$)/.test(rest)) return rest.startsWith("/") ? rest : `/${rest}`;
  }
  return originalUrl === url ? undefined : url;
}

function urlOf(address: string): URL {
  const absolute = address.startsWith("/") ? `http://localhost${address}` : address;
  if (!URL.canParse(absolute)) throw new TidemarkError("BAD_INPUT", "The request's address is not valid.");
  return new URL(absolute);
}

/** Silence is the peer's fault only while it owes a body or has an answer to read. A long poll is neither. */
function dropIfStalled(this: ServerResponse): void {
  if (!this.req.complete || this.writableLength > 0) this.destroy();
}

function destroySocket(this: Duplex): void {
  this.destroy();
}
