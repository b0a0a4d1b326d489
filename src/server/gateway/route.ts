import { randomBytes } from "node:crypto";
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import { type ErrorCode, TidemarkError } from "../../core/errors.ts";
import type { Settings } from "../settings/index.ts";

/**
 * Resolves to true if it handled the request. By then the server has set the CORS and X-Request-Id headers, and it
 * answers preflights itself. What a route throws is answered by `answerError`, and logged if it is unexpected.
 */
export type Route = (request: IncomingMessage, response: ServerResponse, url: URL) => boolean | Promise<boolean>;

export interface Credentials {
  /** The header's whole value, `Bearer ` included. */
  authorization?: string | undefined;
  apiKey?: string | undefined;
  origin?: string | undefined;
  address?: string | undefined;
  /** The header `x-app-version`. */
  appVersion?: string | undefined;
}

type ProxySettings = Pick<Settings, "trustedProxies">;

export function credentialsOf(request: IncomingMessage, settings: ProxySettings): Credentials {
  const { authorization, "x-api-key": apiKey } = request.headers;
  const origin = foreignOriginOf(request);
  const appVersion = request.headers["x-app-version"] as string | undefined;
  return {
    authorization,
    apiKey: apiKey as string | undefined,
    origin,
    address: addressOf(request, settings),
    appVersion,
  };
}

/** The calling page's origin, unless this server served that page. */
export function foreignOriginOf({ headers: { origin, host } }: IncomingMessage): string | undefined {
  return origin === undefined || origin.endsWith(`://${host}`) ? undefined : origin;
}

/** Each trusted proxy appends its peer to X-Forwarded-For, so only entries counted from the end can be believed. */
export function addressOf(request: IncomingMessage, { trustedProxies }: ProxySettings): string | undefined {
  const forwarded = trustedProxies > 0 ? request.headers["x-forwarded-for"] : undefined;
  if (typeof forwarded !== "string") return request.socket.remoteAddress;
  const hops = forwarded.split(",");
  const hop = hops[Math.max(0, hops.length - trustedProxies)]?.trim();
  // Some proxies add the port, which would make each connection a new caller.
  return hop?.replace(/^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2") || request.socket.remoteAddress;
}

const ID_PREFIX = randomBytes(4).toString("hex");
let requestCount = 0;

/** The id that a proxy or the caller gave, if it is safe in a log and a header, else a new one. */
export function requestIdOf(request: IncomingMessage | undefined): string {
  const given = request?.headers["x-request-id"];
  return typeof given === "string" && /^[\w.:=-]{1,128}$/.test(given) ? given : `${ID_PREFIX}-${++requestCount}`;
}

const STATUS: Readonly<Record<ErrorCode, number>> = {
  BAD_INPUT: 400,
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  ALREADY_EXISTS: 409,
  CONFLICT: 409,
  CONDITION_FAILED: 412,
  REFUSED: 422,
  CURSOR_EXPIRED: 410,
  SEQUENCE_GAP: 409,
  SYNC_DISABLED: 409,
  LIMIT_EXCEEDED: 413,
  RATE_LIMITED: 429,
  UNAVAILABLE: 503,
  INTERNAL: 500,
};

export function answerJson(
  response: ServerResponse,
  status: number,
  value: unknown,
  headers: OutgoingHttpHeaders = {},
): void {
  const body = JSON.stringify(value);
  response.writeHead(status, {
    "content-type": "application/json; charset=utf-8",
    "content-length": Buffer.byteLength(body),
    ...headers,
  });
  response.end(body);
}

/** Answers `{errors: [{message, extensions: {code, …}}]}`, as GraphQL does. Only a TidemarkError's words are shown. */
export function answerError(response: ServerResponse, error: unknown, status?: number): void {
  if (response.headersSent) {
    // Cutting the connection is the only way left to say that the body is incomplete.
    response.destroy();
    return;
  }
  const { code, message, details } =
    error instanceof TidemarkError ? error : new TidemarkError("INTERNAL", "The server failed; its log has the cause.");
  limitLingering(response.req);
  const errors = [{ message, extensions: { ...details, code } }];
  answerJson(response, status ?? STATUS[code], { errors }, errorHeaders(error));
}

export function statusOf(code: ErrorCode): number {
  // A plugin may have codes of its own.
  return STATUS[code] ?? 400;
}

export function errorHeaders(error: unknown): Record<string, string> {
  if (!(error instanceof TidemarkError)) return {};
  const { retryAfterMs } = error.details;
  if (typeof retryAfterMs === "number") return { "retry-after": String(Math.ceil(retryAfterMs / 1000)) };
  return error.code === "UNAUTHENTICATED" ? { "www-authenticate": "Bearer" } : {};
}

const LINGER_MS = 10_000;

/** A refused body is read and thrown away for a while, since many clients see no answer until they have sent it. */
export function limitLingering(request: IncomingMessage): void {
  if (request.complete) return;
  const timer = setTimeout(() => request.complete || request.socket?.destroy(), LINGER_MS).unref();
  request.once("close", () => request.complete && clearTimeout(timer));
}

export function shuttingDown(): TidemarkError {
  return new TidemarkError("UNAVAILABLE", "The server is stopping.", { retryAfterMs: 1000 });
}
