import type { Route } from "../route.ts";
import { exchangeOf, type FileRouteDeps } from "./exchange.ts";

export function fileRoute(deps: FileRouteDeps): Route {
  return async (request, response, url) => {
    const [, kind] = /^\/(files|blocks)\//.exec(request.url ?? "") ?? [];
    if (!kind) return false;
    const serve = kind === "files" ? (await import("./files.ts")).serveFile : (await import("./blocks.ts")).serveBlocks;
    const serving = serve(deps, exchangeOf(request, response, url));
    deps.files.track(serving);
    await serving;
    return true;
  };
}
