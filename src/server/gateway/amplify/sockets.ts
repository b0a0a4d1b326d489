import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { WebSocketServer } from "ws";
import { TidemarkError } from "../../../core/errors.ts";
import { credentialsOf, requestIdOf, shuttingDown } from "../route.ts";
import { refuseUpgrade, serveSocket } from "../socket.ts";
import type { Endpoints } from "./endpoints.ts";
import { handshakeCredentials } from "./realtime/credentials.ts";
import { RealtimeSession } from "./realtime/session.ts";

/** AppSync's name for its own dialect. The npm package of that name speaks `graphql-transport-ws`. */
const APPSYNC_PROTOCOL = "graphql-ws";
const MAX_MESSAGE_BYTES = 1024 * 1024;

const server = new WebSocketServer({
  noServer: true,
  clientTracking: false,
  maxPayload: MAX_MESSAGE_BYTES,
  handleProtocols: (offered) => offered.has(APPSYNC_PROTOCOL) && APPSYNC_PROTOCOL,
});

export interface Upgrading {
  request: IncomingMessage;
  socket: Duplex;
  head: Buffer;
  url: URL;
}

/** AppSync's protocol under /realtime, and standard graphql-ws on the endpoint itself. */
export async function serveUpgrade(
  endpoints: Endpoints,
  containerId: string,
  realtime: boolean,
  upgrading: Upgrading,
): Promise<void> {
  const { request, socket, head, url } = upgrading;
  try {
    const endpoint = await endpoints.find(containerId);
    if (!realtime) return serveSocket(endpoint, request, socket, head);
    if (socket.destroyed) return;
    if (endpoint.connections.draining) throw shuttingDown();
    const credentials = handshakeCredentials(request, url, credentialsOf(request, endpoint.settings));
    socket.once("close", endpoint.traffic.openConnection(credentials.address));
    server.handleUpgrade(request, socket, head, (webSocket) => {
      const link = { webSocket, socket: socket as Socket, credentials, requestId: requestIdOf(request) };
      new RealtimeSession(endpoints, containerId, endpoint, link).open();
    });
  } catch (error) {
    if (!(error instanceof TidemarkError)) throw error;
    refuseUpgrade(socket, error);
  }
}
