import { WebSocketServer } from "ws";
import { acceptUpgrade, type Upgrading } from "../upgrade.ts";
import type { ApiOf } from "../yoga.ts";
import type { Endpoints } from "./endpoints.ts";
import { handshakeCredentials } from "./realtime/credentials.ts";
import { RealtimeSession } from "./realtime/session.ts";

/** AppSync's name for its own dialect. The npm package of that name speaks `graphql-transport-ws`. */
const APPSYNC_PROTOCOL = "graphql-ws";
const MAX_MESSAGE_BYTES = 1024 * 1024;

export function createRealtimeServer(endpoints: Endpoints) {
  const server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: MAX_MESSAGE_BYTES,
    handleProtocols: (offered) => offered.has(APPSYNC_PROTOCOL) && APPSYNC_PROTOCOL,
  });
  return async (containerId: string, upgrading: Upgrading, apiOf: ApiOf): Promise<void> => {
    const endpoint = await endpoints.find(containerId);
    acceptUpgrade(endpoints.deps, server, upgrading, (link) => {
      const credentials = handshakeCredentials(upgrading.request, upgrading.url, link.credentials);
      new RealtimeSession({ endpoints, apiOf, containerId, endpoint }, { ...link, credentials }).open();
    });
  };
}
