import { once } from "../../once.ts";
import type { TypedEndpoints } from "../index.ts";
import type { AppEndpointsDeps } from "./endpoints.ts";

/** Each app's typed API. The rest loads when one is first used. */
export function appEndpoints(deps: AppEndpointsDeps): TypedEndpoints {
  const endpoints = once(async () => new (await import("./endpoints.ts")).AppEndpoints(deps));
  return { path: /^\/apps\/([^/]+)\/graphql\/?$/, find: async (appId) => (await endpoints()).find(appId) };
}
