import { type IncomingMessage, STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { GRAPHQL_TRANSPORT_WS_PROTOCOL } from "graphql-ws";
import { WebSocket, WebSocketServer } from "ws";
import { TidemarkError } from "../../core/errors.ts";
import { requestTooLarge } from "./body.ts";
import type { Endpoint } from "./endpoint.ts";
import { credentialsOf, requestIdOf, shuttingDown, statusOf } from "./route.ts";
import { SocketSession } from "./socket-session.ts";

const MESSAGE_TOO_BIG = 1009;

const servers = new Map<number, WebSocketServer>();

function serverFor(maxRequestBytes: number): WebSocketServer {
  let server = servers.get(maxRequestBytes);
  if (server) return server;
  const tooBig = `LIMIT_EXCEEDED: ${requestTooLarge({ maxRequestBytes }).message}`;
  server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: maxRequestBytes,
    // parseJson checks it, and names the cause.
    skipUTF8Validation: true,
    // Another protocol is accepted too, so that the close code can tell the client what is wrong.
    handleProtocols: (offered) =>
      offered.has(GRAPHQL_TRANSPORT_WS_PROTOCOL) ? GRAPHQL_TRANSPORT_WS_PROTOCOL : ([...offered][0] ?? false),
    // ws closes on a large message by itself, with no reason.
    WebSocket: class extends WebSocket {
      override close(code?: number, reason?: string | Buffer): void {
        super.close(code, code === MESSAGE_TOO_BIG ? tooBig : reason);
      }
    } as typeof WebSocket,
  });
  servers.set(maxRequestBytes, server);
  return server;
}

/** Upgrades a request to a graphql-ws socket that serves `endpoint`. */
export function serveSocket(endpoint: Endpoint, request: IncomingMessage, socket: Duplex, head: Buffer): void {
  const credentials = credentialsOf(request, endpoint.settings);
  try {
    if (socket.destroyed) return;
    if (endpoint.connections.draining) throw shuttingDown();
    socket.once("close", endpoint.traffic.openConnection(credentials.address));
  } catch (error) {
    if (!(error instanceof TidemarkError)) throw error;
    refuseUpgrade(socket, error);
    return;
  }
  serverFor(endpoint.settings.maxRequestBytes).handleUpgrade(request, socket, head, (webSocket) => {
    new SocketSession(endpoint, webSocket, socket as Socket, credentials, requestIdOf(request)).open();
  });
}

export function refuseUpgrade(socket: Duplex, { code, message, details }: TidemarkError): void {
  const status = statusOf(code);
  const body = JSON.stringify({ errors: [{ message, extensions: { ...details, code } }] });
  const retry =
    typeof details.retryAfterMs === "number" ? [`Retry-After: ${Math.ceil(details.retryAfterMs / 1000)}`] : [];
  const lines = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    "Connection: close",
    "Content-Type: application/json; charset=utf-8",
    `Content-Length: ${Buffer.byteLength(body)}`,
    ...retry,
  ];
  socket.end(`${lines.join("\r\n")}\r\n\r\n${body}`, () => socket.destroy());
}
