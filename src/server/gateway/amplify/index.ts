import { once } from "../../once.ts";
import type { TypedEndpoints } from "../index.ts";
import type { EndpointsDeps } from "./endpoints.ts";
import { appSyncDialect } from "./errors.ts";

/** Amplify's endpoints, with AppSync's own socket protocol under /realtime. The rest loads when one is first used. */
export function modelEndpoints(deps: EndpointsDeps): TypedEndpoints {
  const endpoints = once(async () => new (await import("./endpoints.ts")).Endpoints(deps));
  const realtime = once(async () => (await import("./sockets.ts")).createRealtimeServer(await endpoints()));
  return {
    path: /^\/models\/([^/]+)\/graphql(\/realtime)?\/?$/,
    dialect: appSyncDialect,
    find: async (containerId) => (await endpoints()).find(containerId),
    upgradeOther: async (containerId, upgrading, apiOf) => (await realtime())(containerId, upgrading, apiOf),
  };
}
