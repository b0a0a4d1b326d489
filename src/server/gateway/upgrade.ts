import { type IncomingMessage, STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import type { WebSocket, WebSocketServer } from "ws";
import type { TidemarkError } from "../../core/errors.ts";
import type { Serving } from "./endpoint.ts";
import { type Credentials, credentialsOf, errorHeaders, requestIdOf, shuttingDown, statusOf } from "./route.ts";

/** A request for a WebSocket. */
export interface Upgrading {
  readonly request: IncomingMessage;
  readonly socket: Socket;
  readonly head: Buffer;
  readonly url: URL;
}

/** An open WebSocket, and what its upgrade said. */
export interface Link {
  readonly webSocket: WebSocket;
  readonly socket: Socket;
  readonly request: IncomingMessage;
  readonly credentials: Credentials;
  readonly requestId: string;
}

/** Throws if the server is stopping, or the address has too many connections. */
export function acceptUpgrade(
  { settings, connections, traffic }: Serving,
  server: WebSocketServer,
  { request, socket, head }: Upgrading,
  onOpen: (link: Link) => void,
): void {
  if (socket.destroyed) return;
  if (connections.draining) throw shuttingDown();
  const credentials = credentialsOf(request, settings);
  socket.once("close", traffic.openConnection(credentials.address));
  server.handleUpgrade(request, socket, head, (webSocket) =>
    onOpen({ webSocket, socket, request, credentials, requestId: requestIdOf(request) }),
  );
}

export function refuseUpgrade(socket: Socket, error: TidemarkError): void {
  const { code, message, details } = error;
  const body = JSON.stringify({ errors: [{ message, extensions: { ...details, code } }] });
  const lines = [
    `HTTP/1.1 ${statusOf(code)} ${STATUS_CODES[statusOf(code)]}`,
    "Connection: close",
    "Content-Type: application/json; charset=utf-8",
    `Content-Length: ${Buffer.byteLength(body)}`,
    ...Object.entries(errorHeaders(error)).map(([name, value]) => `${name}: ${value}`),
  ];
  socket.end(`${lines.join("\r\n")}\r\n\r\n${body}`, () => socket.destroy());
}

/** Java's client offers h2c with every request, and Node takes any offer as an upgrade. This puts the request back. */
export function declineUpgrade(request: IncomingMessage, socket: Socket, head: Buffer): void {
  const { method, url, httpVersion, rawHeaders } = request;
  const lines = rawHeaders.flatMap((name, at) =>
    at % 2 === 0 && !/^upgrade$/i.test(name) ? `${name}: ${rawHeaders[at + 1]}\r\n` : [],
  );
  const start = Buffer.from(`${method} ${url} HTTP/${httpVersion}\r\n${lines.join("")}\r\n`, "latin1");
  socket.unshift(Buffer.concat([start, head]));
  serverOf(socket)?.emit("encrypted" in socket ? "secureConnection" : "connection", socket);
}

export function serverOf(socket: Socket): NodeJS.EventEmitter | undefined {
  return (socket as { server?: NodeJS.EventEmitter }).server;
}

/** A close frame holds 123 bytes of reason. */
export function closeSocket(webSocket: WebSocket, code: number, reason: string): void {
  if (webSocket.readyState !== webSocket.OPEN) return;
  webSocket.close(code, Buffer.byteLength(reason) <= 123 ? reason : `${Buffer.from(reason).toString("utf8", 0, 116)}…`);
}
