import type { GatewayPlugin } from "../call.ts";

/**
 * The gateway has routed each request already, wherever its host has mounted it. This takes out Yoga's own check of
 * the route, for which every address would be parsed again. It goes last, so that only Yoga's plugins follow it.
 */
export function useGatewayRouting(): GatewayPlugin {
  return {
    onPluginInit({ plugins }) {
      const place = plugins.indexOf(this as never);
      for (const [at, plugin] of plugins.entries()) if (at > place && "onRequest" in Object(plugin)) plugins[at] = {};
    },
    onYogaInit({ yoga }) {
      // For plugins that compare a request's path with it.
      yoga.graphqlEndpoint = "";
    },
  };
}
