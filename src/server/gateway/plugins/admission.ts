import { TidemarkError } from "../../../core/errors.ts";
import type { Caller } from "../../access/caller.ts";
import { Call, type GatewayPlugin } from "../call.ts";
import type { Endpoint, Serving } from "../endpoint.ts";
import { credentialsOf, requestIdOf } from "../route.ts";

const HTTP_HOOKS = ["onRequest", "onRequestParse", "onResultProcess"];

/** Makes a Call of each HTTP request. Nothing is read from a caller before its credential and its rate have passed. */
export function useAdmission({ settings, traffic, budgets }: Serving, usualEndpoint: Endpoint): GatewayPlugin {
  return {
    onPluginInit({ plugins }) {
      // Yoga's own body parsers, result writers and health check come first. Ours replace them, so they need not run.
      const own = plugins.slice(0, plugins.indexOf(this as never));
      for (const [at, plugin] of own.entries()) if (HTTP_HOOKS.some((hook) => hook in Object(plugin))) plugins[at] = {};
    },
    onRequestParse({ request: { headers }, serverContext }) {
      const { req, res, endpoint = usualEndpoint } = serverContext;
      const call = new Call(endpoint, String(res?.getHeader("x-request-id") ?? requestIdOf(req)), budgets);
      serverContext.call = call;
      call.takesStream = headers.get("accept")?.includes("text/event-stream") ?? false;
      const credentials = {
        ...(req ? credentialsOf(req, settings) : { origin: headers.get("origin") ?? undefined }),
        // From Yoga's request, where a plugin may have put them.
        authorization: headers.get("authorization") ?? undefined,
        apiKey: headers.get("x-api-key") ?? undefined,
        appVersion: headers.get("x-app-version") ?? undefined,
      };
      const admit = (caller: Caller): void => {
        traffic.admitRequest(caller, credentials.address);
        call.peer = { caller, address: credentials.address };
        if (res?.destroyed) call.leave();
        // Also when a plugin has answered in our place, or what the call holds would never be given back.
        res?.on("close", () => (res.writableFinished && call.outlivesRequest) || call.leave());
      };
      // A known credential needs no promise, which would slow each of the hooks that follow.
      const caller = endpoint.authenticate(credentials);
      return caller instanceof Promise ? caller.then(admit) : admit(caller);
    },
    onParse({ context }) {
      if (context.call?.peer) return;
      throw new TidemarkError("UNAUTHENTICATED", "An operation must come through handle, upgrade or yoga.fetch.");
    },
  };
}
