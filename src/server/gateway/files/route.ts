import type { FileParts } from "../../features/files/parts.ts";
import type { Route } from "../route.ts";
import { exchangeOf } from "./exchange.ts";

/** `track` is given each request: an upload that was cut off still stores what arrived, and needs the database. */
export function fileRoute(parts: FileParts, track: (serving: Promise<void>) => void): Route {
  return async (request, response, url) => {
    const [, kind] = /^\/(files|blocks)\//.exec(request.url ?? "") ?? [];
    if (!kind) return false;
    const serve = kind === "files" ? (await import("./files.ts")).serveFile : (await import("./blocks.ts")).serveBlocks;
    const serving = serve(parts, exchangeOf(request, response, url));
    track(serving);
    await serving;
    return true;
  };
}
