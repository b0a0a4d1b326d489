import type { IncomingMessage, OutgoingHttpHeaders, Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { quote, TidemarkError } from "../../core/errors.ts";
import { addCorsHeaders, allowsOrigin, answerPreflight } from "./cors.ts";
import type { Endpoint } from "./endpoint.ts";
import { GraphQLRequest } from "./graphql-request.ts";
import { createHttpServer, listen } from "./listener.ts";
import { addressOf, answerError, answerJson, type Route, requestIdOf, shuttingDown, type Upgrade } from "./route.ts";

export interface TransportOptions {
  /** Served at /graphql. */
  readonly endpoint: Endpoint;
  readonly routes: readonly Route[];
  readonly upgrades: readonly Upgrade[];
}

const isGraphQLPath = (path: string): boolean => path === "/graphql" || path === "/graphql/";

/** The HTTP server: /graphql in all its forms, /health, and the routes that it is given. */
export class Transport {
  readonly #keepAlive: NodeJS.Timeout;
  readonly #sockets = new Set<Socket>();

  private constructor(
    private readonly server: Server,
    private readonly options: TransportOptions,
    readonly url: string,
  ) {
    const { connections, settings, logger } = options.endpoint;
    const connected = settings.tlsCert ? "secureConnection" : "connection";
    server.on(connected, (socket: Socket) => {
      if (this.#sockets.has(socket)) return;
      this.#sockets.add(socket.once("close", () => this.#sockets.delete(socket)));
    });
    server.on("request", (request, response) => this.#request(request, response));
    server.on("upgrade", (request, socket, head) => {
      if (request.headers.upgrade?.toLowerCase() === "websocket") void this.#upgrade(request, socket, head);
      else server.emit(connected, withoutUpgrade(request, socket, head));
    });
    server.on("error", (error) => logger.error({ err: error }, "A connection could not be accepted"));
    this.#keepAlive = setInterval(() => {
      for (const connection of connections.live) connection.keepAlive();
    }, settings.keepAliveSeconds * 1000).unref();
  }

  static async open(options: TransportOptions): Promise<Transport> {
    const server = await createHttpServer(options.endpoint.settings);
    return new Transport(server, options, await listen(server, options.endpoint.settings));
  }

  /** Stops listening, lets what is in progress finish, and cuts what is left after `drainSeconds`. */
  async close(): Promise<void> {
    const { connections, settings } = this.options.endpoint;
    connections.draining = true;
    const closed = new Promise((resolve) => this.server.close(resolve));
    for (const connection of connections.live) connection.drain();
    const sweep = setInterval(() => this.#closeIdle(), 20);
    let deadline: NodeJS.Timeout | undefined;
    await Promise.race([
      closed,
      new Promise((resolve) => (deadline = setTimeout(resolve, settings.drainSeconds * 1000))),
    ]);
    clearTimeout(deadline);
    clearInterval(sweep);
    clearInterval(this.#keepAlive);
    for (const connection of connections.live) connection.destroy();
    for (const socket of this.#sockets) socket.destroy();
  }

  /** Node does not count as idle the spare connections that browsers open ahead of need. */
  #closeIdle(): void {
    this.server.closeIdleConnections();
    for (const socket of this.#sockets) if (socket.bytesRead === 0) socket.destroy();
  }

  #request(request: IncomingMessage, response: ServerResponse): void {
    const { endpoint } = this.options;
    const requestId = requestIdOf(request);
    const headers: OutgoingHttpHeaders = { "x-request-id": requestId };
    addCorsHeaders(headers, request, endpoint.settings);
    response.on("timeout", dropIfStalled);
    if (endpoint.logger.isLevelEnabled("debug")) this.#logWhenDone(request, response, requestId);
    if (request.method === "POST" && request.url === "/graphql") {
      void new GraphQLRequest(endpoint, request, response, requestId, headers).serve();
      return;
    }
    for (const [name, value] of Object.entries(headers)) response.setHeader(name, value as string);
    response.setHeader("x-content-type-options", "nosniff");
    this.#route(request, response, requestId).catch((error: unknown) => {
      const expected = error instanceof TidemarkError || response.destroyed;
      if (!expected) endpoint.logger.error({ err: error, requestId }, "A request failed");
      answerError(response, error);
    });
  }

  async #route(request: IncomingMessage, response: ServerResponse, requestId: string): Promise<void> {
    const { endpoint, routes } = this.options;
    const url = urlOf(request);
    if (request.method === "OPTIONS") return answerPreflight(request, response);
    if (url.pathname === "/health") {
      if (endpoint.connections.draining) throw shuttingDown();
      return answerJson(response, 200, { status: "ok" }, { "cache-control": "no-store" });
    }
    if (isGraphQLPath(url.pathname)) {
      const wantsPage = request.method === "GET" && request.headers.accept?.includes("text/html");
      if (!wantsPage || !endpoint.settings.graphiql)
        return new GraphQLRequest(endpoint, request, response, requestId).serve();
      return (await import("./graphiql/page.ts")).serveGraphiQL(response, url);
    }
    if (url.pathname.startsWith("/graphiql/") && endpoint.settings.graphiql) {
      if (await (await import("./graphiql/assets.ts")).serveAsset(request, response, url)) return;
    }
    for (const route of routes) if (await route(request, response, url)) return;
    throw new TidemarkError("NOT_FOUND", `Nothing is served at ${quote(url.pathname)}. The API is at /graphql.`);
  }

  async #upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const { endpoint, upgrades } = this.options;
    socket.on("error", destroySocket);
    const { refuseUpgrade, serveSocket } = await import("./socket.ts");
    try {
      const url = urlOf(request);
      if (!allowsOrigin(request, endpoint.settings)) {
        throw new TidemarkError("FORBIDDEN", "This origin may not call the server (corsOrigins).");
      }
      if (isGraphQLPath(url.pathname)) serveSocket(endpoint, request, socket, head);
      else if (!upgrades.some((upgrade) => upgrade(request, socket, head, url))) {
        throw new TidemarkError("NOT_FOUND", `No socket is served at ${quote(url.pathname)}. Use /graphql.`);
      }
    } catch (error) {
      if (error instanceof TidemarkError) return refuseUpgrade(socket, error);
      endpoint.logger.error({ err: error }, "An upgrade failed");
      socket.destroy();
    }
  }

  #logWhenDone(request: IncomingMessage, response: ServerResponse, requestId: string): void {
    const { logger, settings } = this.options.endpoint;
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
}

/** Java's client offers h2c with every request, and Node takes any offer as an upgrade. This puts the request back. */
function withoutUpgrade(
  { method, url, httpVersion, rawHeaders }: IncomingMessage,
  socket: Duplex,
  head: Buffer,
): Duplex {
  const lines = rawHeaders.flatMap((name, at) =>
    at % 2 === 0 && !/^upgrade$/i.test(name) ? `${name}: ${rawHeaders[at + 1]}\r\n` : [],
  );
  socket.unshift(
    Buffer.concat([Buffer.from(`${method} ${url} HTTP/${httpVersion}\r\n${lines.join("")}\r\n`, "latin1"), head]),
  );
  return socket;
}

function urlOf({ url = "/" }: IncomingMessage): URL {
  const absolute = url.startsWith("/") ? `http://localhost${url}` : url;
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
