// The one table of failures. Only Tidemark's own refusal is final: anything else on the way may be gone in a minute.
//
//   What came back                          Code            details             What a caller does
//   Tidemark's refusal                      its own         its own             gives up, or reports it
//   Tidemark's UNAVAILABLE, RATE_LIMITED    its own         retryAfterMs        waits, and sends it again
//   HTTP 413 from anything else             LIMIT_EXCEEDED  limit "proxy"       sends less at once
//   Any other page, status or cut answer    UNAVAILABLE     NETWORK, status     waits, and sends it again
//   No connection                           UNAVAILABLE     NETWORK             waits, and sends it again
//   Silence                                 UNAVAILABLE     TIMEOUT             waits, and sends less at once
//   The caller's signal aborted             UNAVAILABLE     STOPPED             stops
import { ERROR_CODES, type ErrorCode, isPassing, quote, TidemarkError } from "../core/errors.ts";
import { formatBytes } from "../core/limits.ts";

export interface GraphQLFault {
  message: string;
  extensions?: { code?: unknown };
}

/** An HTTP answer that was read whole. */
export interface AnswerText {
  status: number;
  text: string;
  retryAfter?: string | null;
}

/** A proxy may ask for any wait, and a device should not stay away for hours on its word. */
const LONGEST_FOREIGN_WAIT_MS = 60_000;

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is TidemarkError {
  return codes.includes((error as TidemarkError | undefined)?.code as ErrorCode);
}

/** True if nothing was refused, so that the same request may succeed later. */
export function isTemporary(error: unknown): error is TidemarkError {
  return isPassing((error as TidemarkError | undefined)?.code as ErrorCode);
}

/** True if something between the caller and the server refused the request for its size. */
export function isTooLargeForProxy(error: unknown): error is TidemarkError {
  return hasCode(error, "LIMIT_EXCEEDED") && error.details.limit === "proxy";
}

/** True if no answer of any kind came: the connection failed, or stayed silent. */
export function isUnanswered(error: unknown): error is TidemarkError {
  if (!hasCode(error, "UNAVAILABLE")) return false;
  const { reason, status } = error.details;
  return reason === "TIMEOUT" || (reason === "NETWORK" && status === undefined);
}

/** `reason` is one of NETWORK, TIMEOUT, STOPPED, CLOSED, OUTDATED, ERASED and STORAGE. */
export function unavailable(reason: string, message: string, cause?: unknown): TidemarkError {
  return new TidemarkError("UNAVAILABLE", message, { reason }, { cause });
}

export function unreachable(root: string, error: unknown): TidemarkError {
  // Node's fetch says only "fetch failed", and has the system's error as its cause.
  const cause = ((error as Error | undefined)?.cause ?? error) as { code?: unknown; message?: string } | undefined;
  const why = typeof cause?.code === "string" ? cause.code : (cause?.message ?? cause);
  return unavailable("NETWORK", `Could not reach ${root}: ${why}`, error);
}

export function stopped(): TidemarkError {
  return unavailable("STOPPED", "Syncing was stopped.");
}

export function connectionEnded(): TidemarkError {
  return unavailable("NETWORK", "The connection to the server ended.");
}

export function tooLargeForProxy(root: string, bytes?: number): TidemarkError {
  const request = bytes ? `a request of ${formatBytes(bytes)}` : "the request";
  const message =
    `A proxy in front of ${root} refuses ${request} as too large (HTTP 413). ` +
    "Raise its limit on request bodies, which in nginx is client_max_body_size.";
  return new TidemarkError("LIMIT_EXCEEDED", message, { limit: "proxy", status: 413 });
}

/** An error in a GraphQL result. A code that a plugin made up reads as INTERNAL. */
export function errorOfFault({ message, extensions }: GraphQLFault): TidemarkError {
  const { code, ...details } = extensions ?? {};
  return new TidemarkError(ERROR_CODES.find((known) => known === code) ?? "INTERNAL", message, details);
}

/** The error for an answer that is not the success which the caller expected. */
export function errorOfAnswer(root: string, answer: AnswerText, requestBytes?: number): TidemarkError {
  const { status, text, retryAfter } = answer;
  const fault = parseJson<{ errors?: GraphQLFault[] }>(text)?.errors?.[0];
  // Gateways answer in JSON too, but never with one of Tidemark's codes, and never call their own failure a success.
  const isOwn = ERROR_CODES.includes(fault?.extensions?.code as ErrorCode) || status === 200;
  if (isOwn && typeof fault?.message === "string") return errorOfFault(fault);
  if (status === 413) return tooLargeForProxy(root, requestBytes);
  const summary = /<title>([^<]+)/i.exec(text.slice(0, 4096))?.[1] ?? text.slice(0, 200);
  const message =
    `The answer from ${root} is not Tidemark's (HTTP ${status}, ${quote(summary.trim())}). ` +
    "A proxy or a Wi-Fi sign-in page may be in the way, or the address may be wrong.";
  const retryAfterMs = Math.min(Number(retryAfter) * 1000, LONGEST_FOREIGN_WAIT_MS);
  return new TidemarkError("UNAVAILABLE", message, {
    reason: "NETWORK",
    status,
    ...(retryAfterMs > 0 && { retryAfterMs }),
  });
}

/** Undefined for text that is not JSON, such as a portal's page or an answer cut short. */
export function parseJson<Value>(text: string): Value | undefined {
  try {
    return JSON.parse(text) ?? undefined;
  } catch {
    return undefined;
  }
}
