import { once } from "../../once.ts";
import type { Route, Upgrade } from "../route.ts";
import type { EndpointsDeps } from "./endpoints.ts";

const PATH = /^\/models\/([^/]+)\/graphql(\/realtime)?\/?$/;

/** A server that serves no models loads none of the rest. */
export function modelRoutes(deps: EndpointsDeps): { route: Route; upgrade: Upgrade } {
  const endpoints = once(async () => new (await import("./endpoints.ts")).Endpoints(deps));
  const requests = once(() => import("./http-requests.ts"));
  return {
    async route(request, response, url) {
      const [, containerId, realtime] = PATH.exec(url.pathname) ?? [];
      if (containerId === undefined || realtime) return false;
      const { serveRequest } = await requests();
      await serveRequest(await endpoints(), containerId, request, response, url);
      return true;
    },
    upgrade(request, socket, head, url) {
      const [, containerId, realtime] = PATH.exec(url.pathname) ?? [];
      if (containerId === undefined) return false;
      import("./sockets.ts")
        .then(async ({ serveUpgrade }) =>
          serveUpgrade(await endpoints(), containerId, !!realtime, { request, socket, head, url }),
        )
        .catch((err: unknown) => {
          deps.logger.error({ err }, "An upgrade failed");
          socket.destroy();
        });
      return true;
    },
  };
}
