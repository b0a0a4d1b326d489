import { TidemarkError } from "../../core/errors.ts";

const REASONS = {
  MISSING: "Send a credential: `Authorization: Bearer <admin key, app secret or token>`, or `x-api-key: <app key>`.",
  INVALID: "The credential is not one that this server knows.",
  EXPIRED: "The token has expired. Get a new one and resume.",
  REVOKED: "The credential has been revoked. Sign in again.",
};

export function unauthenticated(reason: keyof typeof REASONS, message: string = REASONS[reason]): TidemarkError {
  return new TidemarkError("UNAUTHENTICATED", message, { reason });
}

export function forbidden(message: string): TidemarkError {
  return new TidemarkError("FORBIDDEN", message);
}

export function rateLimited(limit: string, what: string, retryAfterMs: number): TidemarkError {
  return new TidemarkError("RATE_LIMITED", `Too many ${what}. Try again in ${retryAfterMs} ms. (${limit})`, {
    limit,
    retryAfterMs,
  });
}
