import type { IncomingMessage, ServerResponse } from "node:http";
import type { Settings } from "../settings/index.ts";
import { foreignOriginOf } from "./route.ts";

type CorsSettings = Pick<Settings, "corsOrigins">;

export function allowsOrigin(request: IncomingMessage, { corsOrigins }: CorsSettings): boolean {
  const origin = foreignOriginOf(request);
  return origin === undefined || corsOrigins.some((allowed) => allowed === "*" || allowed.toLowerCase() === origin);
}

/** Credentials travel in headers that a page sets itself, never in cookies, so any origin is safe by default. */
export function addCorsHeaders(request: IncomingMessage, response: ServerResponse, settings: CorsSettings): void {
  const { origin } = request.headers;
  if (origin === undefined) return;
  response.setHeader("vary", "Origin");
  if (!allowsOrigin(request, settings)) return;
  response.setHeader("access-control-allow-origin", settings.corsOrigins.includes("*") ? "*" : origin);
  response.setHeader("access-control-expose-headers", "*");
}

export function answerPreflight(request: IncomingMessage, response: ServerResponse): void {
  response.writeHead(204, {
    "access-control-allow-methods": "GET, HEAD, POST, PUT, PATCH, DELETE",
    "access-control-allow-headers": request.headers["access-control-request-headers"] ?? "*",
    "access-control-allow-private-network": "true",
    "access-control-max-age": "7200",
  });
  response.end();
}
