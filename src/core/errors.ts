export const ERROR_CODES = [
  "BAD_INPUT",
  "UNAUTHENTICATED",
  "FORBIDDEN",
  "NOT_FOUND",
  "ALREADY_EXISTS",
  "CONFLICT",
  "CONDITION_FAILED",
  "REFUSED",
  "CURSOR_EXPIRED",
  "SEQUENCE_GAP",
  "SYNC_DISABLED",
  "LIMIT_EXCEEDED",
  "RATE_LIMITED",
  "UNAVAILABLE",
  "INTERNAL",
] as const;

export type ErrorCode = (typeof ERROR_CODES)[number];

/** An error that is safe to show to the caller. `details` travel in GraphQL's `extensions`, beside `code`. */
export class TidemarkError extends Error {
  override readonly name = "TidemarkError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly details: Readonly<Record<string, unknown>> = {},
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function badInput(message: string): TidemarkError {
  return new TidemarkError("BAD_INPUT", message);
}

/** True for the codes that decide nothing, so that the same request may be sent again. */
export function isPassing(code: ErrorCode): boolean {
  return code === "UNAVAILABLE" || code === "RATE_LIMITED";
}

/** Quotes a caller's text for a message, marking the cut when it is long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
